import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist
from scipy.stats import spearmanr
from sklearn.datasets import make_swiss_roll

from alpframe import DiffusionMap, Embedder, SpectralClustering
from tests import plain


def circle(n_rows, seed=0):
    angles = np.random.default_rng(seed).uniform(0, 2 * np.pi, n_rows)
    return np.column_stack([np.cos(angles), np.sin(angles)])


@pytest.mark.parametrize("seed", [10, 11])
@pytest.mark.parametrize("kernel", ["gaussian", "knn"])
@pytest.mark.slow
def test_a_swiss_roll_unrolls_and_new_points_follow(seed, kernel):
    X, angle = make_swiss_roll(2500, noise=0.05, random_state=seed)
    model = DiffusionMap(kernel=kernel, sigma="kernel_sum", n_components=2, drop_harmonics=True)
    model.fit(X[:2000])
    for rows in (slice(2000), slice(2000, None)):
        along, across = model.transform(X[rows]).T
        assert abs(spearmanr(along, angle[rows])[0]) > 0.95
        assert abs(spearmanr(across, X[rows, 1])[0]) > 0.95
    assert_allclose(model.transform(X[:2000]), model.embedding_, atol=1e-8)


def test_a_noisy_harmonic_does_not_pass_for_the_width_of_a_roll():
    X = make_swiss_roll(2000, noise=0.05, random_state=8)[0]
    model = DiffusionMap(kernel="knn", sigma="kernel_sum", n_components=2, drop_harmonics=True)
    assert abs(spearmanr(model.fit_transform(X)[:, 1], X[:, 1])[0]) > 0.9


def test_a_circle_keeps_both_halves_of_its_loop_and_no_more():
    X = circle(500)
    kept = DiffusionMap(sigma=0.2, drop_harmonics=True).fit_transform(X)
    assert_allclose(kept, DiffusionMap(sigma=0.2, n_components=2).fit_transform(X), atol=1e-7)
    with pytest.warns(UserWarning, match="Only 2 of the first"):
        DiffusionMap(sigma=0.2, drop_harmonics=True, n_components=3).fit(X)


def test_the_kernel_sum_rule_finds_the_steepest_slope():
    X = make_swiss_roll(500, random_state=0)[0]
    squared = np.sort(cdist(X, X, "sqeuclidean"), axis=1)[:, :64]
    sigmas = np.geomspace(0.1, 30, 300)
    sums = [np.exp(-squared / (2 * sigma**2)).sum() for sigma in sigmas]
    steepest = sigmas[np.argmax(np.diff(np.log(sums)))]
    assert DiffusionMap(sigma="kernel_sum").fit(X).sigma_ == pytest.approx(steepest, rel=0.06)


@pytest.mark.parametrize("extender", ["alp", "lp", "nn", "nystrom", "cvlp"])
def test_coordinates_lift_back_to_the_data(extender):
    X, new = circle(300), circle(50, seed=1)
    model = DiffusionMap(n_components=2).fit(X)
    assert plain.rmse(model.inverse_transform(model.transform(new), extender), new) < 0.03
    with pytest.raises(ValueError, match="the embedding has 2"):
        model.inverse_transform(np.zeros((1, 3)))


def test_data_frames_keep_their_names_and_index():
    frame = pd.DataFrame(circle(100), columns=["x", "y"], index=range(5, 105))
    model = SpectralClustering().set_output(transform="pandas")
    coordinates = model.fit_transform(frame)
    assert list(coordinates) == ["spectralclustering0", "spectralclustering1"]
    assert coordinates.index.equals(frame.index)
    assert (model.predict(frame) == model.labels_).all()
    with pytest.raises(ValueError, match="feature names"):
        model.transform(frame[["y", "x"]])


def test_a_plugins_bad_coordinates_are_refused():
    class Flat(Embedder):
        def embed(self, X):
            return X[:, 0]

    with pytest.raises(ValueError, match=r"Flat\.embed must return a 2-D array"):
        Flat().fit(circle(10))
