import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import spearmanr

from alpframe import DiffusionMap
from alpframe.tasks.base.predictions import place
from experiments.map_sets import developing
from tests import plain


@pytest.mark.parametrize("t", [0, 1, 3])
def test_it_is_the_distance_between_accumulated_transitions(t):
    X = plain.noisy_wave(40, 3)[0]
    model = DiffusionMap(sigma=0.4, n_components=39, t=t).fit(X)
    P, stationary = plain.markov(plain.affinity(X, 0.4), 1)
    accumulated = np.linalg.inv(np.eye(40) - (P - stationary)) - np.eye(40)
    expected = np.linalg.norm((accumulated - accumulated[7]) / np.sqrt(stationary), axis=1)
    assert_allclose(model.pseudotime(7), expected / expected.max(), atol=1e-8)
    assert_allclose(model.pseudotime(7, X[:5]), model.pseudotime(7)[:5], atol=1e-8)


def test_rows_that_the_root_cannot_reach_get_no_number():
    line = np.linspace(0, 1, 100)[:, None]
    with pytest.warns(UserWarning, match="disconnected"):
        model = DiffusionMap(sigma="adaptive", n_components=6).fit(np.vstack([line, line[:60] + 9]))
    times = model.pseudotime(100)
    assert np.isnan(times[:100]).all()
    assert spearmanr(times[100:], np.arange(60))[0] > 0.999
    new = model.pseudotime(100, [[0.5], [9.3]])
    assert np.isnan(new[0])
    assert new[1] == pytest.approx(np.interp(0.3, line[:60, 0], times[100:]), abs=0.02)


@pytest.mark.parametrize("islands", [(15,), (25,), (12, 24)])
def test_outliers_do_not_squash_the_trajectory(islands):
    rng = np.random.default_rng(0)
    t = np.sort(rng.random(1000))
    path = 3 * np.c_[np.cos(3 * t), np.sin(3 * t), np.zeros((1000, 8))]
    outliers = [np.tile(path[500] + 5 * np.eye(10)[5 + i], (n, 1)) for i, n in enumerate(islands)]
    X = np.vstack([path, *outliers]) + rng.normal(0, 0.2, (1000 + sum(islands), 10))
    model = DiffusionMap(sigma="adaptive", alpha=0.5, n_components=10)
    alone = model.fit(X[:1000]).pseudotime(0)
    with pytest.warns(UserWarning, match=f"{sum(islands)} outlying rows"):
        times = model.fit(X).pseudotime(0)
    assert_allclose(times, np.r_[alone, np.ones(sum(islands))], atol=0.06)
    assert_allclose(place(model, X[::9], 0)[1]["pseudotime"], times[::9], atol=1e-6)


@pytest.mark.filterwarnings("ignore:The graph is disconnected")
def test_impossible_requests_are_explained():
    line = np.linspace(0, 1, 50)[:, None]
    model = DiffusionMap(sigma="adaptive", n_components=1).fit(np.vstack([line, line + 9]))
    with pytest.raises(ValueError, match=r"No coordinate varies.*Raise n_components"):
        model.pseudotime(0)
    with pytest.raises(ValueError, match=r"root must be a whole number.*below 100"):
        model.pseudotime(100)


@pytest.mark.parametrize(("name", "of_scanpy"), [("guo", 0.841), ("krumsiek11", 0.818)])
def test_it_follows_development_for_training_and_new_cells(name, of_scanpy, real_data):
    real_data(f"manifolds/{name}.csv.gz")
    X, stage, root = developing(name)
    model = DiffusionMap(sigma="adaptive", alpha=0.5, n_components=10)
    joint = model.fit(X).pseudotime(root)
    assert spearmanr(joint, stage)[0] > of_scanpy
    is_new = (np.arange(len(X)) - root) % 4 == 3
    placed = model.fit(X[~is_new]).pseudotime(int(np.sum(~is_new[:root])), X[is_new])
    assert spearmanr(placed, joint[is_new])[0] > 0.98
