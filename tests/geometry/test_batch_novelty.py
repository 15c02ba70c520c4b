import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.decomposition import PCA

from alpframe.geometry import batch_novelty
from alpframe.geometry.batch_novelty import BatchNovelty, Features
from alpframe.runtime.threads import thread_limit

CENTRES = 0.5 * np.random.default_rng(0).normal(size=(4, 150))


def drawn(n_rows, n_kinds, seed):
    """Kinds that lie closer to each other than one row's noise is long."""
    rng = np.random.default_rng(seed)
    kinds = rng.integers(n_kinds, size=n_rows)
    return CENTRES[kinds] + rng.normal(size=(n_rows, 150)), kinds


@pytest.fixture(scope="module")
def known():
    X, _ = drawn(400, 3, seed=1)
    pca = PCA(5, random_state=0).fit(X)
    with thread_limit(2):  # one for each half of the calibration
        return BatchNovelty.fit(Features(X), pca.transform(X), (pca.mean_, pca.components_.T))


def scored(known, X, n_pieces=1):
    pieces = [Features(piece) for piece in np.array_split(X, n_pieces)]
    batch = known.survey(pieces)
    return np.concatenate([batch.score(piece) for piece in pieces]), batch


@pytest.mark.parametrize("shift", [0, 0.4, 30])
def test_an_unseen_kind_is_flagged_and_a_common_shift_is_not(known, shift):
    X, kinds = drawn(400, 4, seed=2)
    scores, batch = scored(known, X + shift)
    assert np.mean(scores[kinds == 3] > 1) > 0.95
    assert np.mean(scores[kinds < 3] > 1) < 0.08
    assert batch.is_shifted == bool(shift)


@pytest.mark.parametrize(("n_rows", "n_kinds"), [(60, 3), (300, 1), (3000, 3)])
def test_known_kinds_pass_in_any_number_and_mix(known, n_rows, n_kinds):
    scores, batch = scored(known, drawn(n_rows, n_kinds, seed=3)[0])
    assert np.mean(scores > 1) < 0.08
    assert not batch.is_shifted


@pytest.mark.parametrize("n_features", [3, 50], ids=["few features", "a flat sheet in many"])
def test_a_batch_far_larger_than_the_training_rows_raises_no_more_alarms(n_features):
    shares = []
    for rng in map(np.random.default_rng, range(3)):
        X = rng.normal(size=(6080, 3))
        X[-600:] += 6
        X = X @ np.linalg.qr(rng.normal(size=(n_features, 3)))[0].T
        flags = scored(BatchNovelty.fit(Features(X[:80]), X[:80]), X[80:])[0] > 1
        shares.append([flags[:-600].mean(), flags[-600:].mean()])
    ordinary, unseen = np.mean(shares, axis=0)
    assert ordinary < 0.05
    assert unseen > 0.95


@pytest.mark.parametrize("shift", [0, 0.5])
@pytest.mark.parametrize("n_changed", [40, 160])
def test_a_group_that_differs_only_in_what_the_components_discard_is_flagged(
    known, shift, n_changed
):
    X, hidden = drawn(400, 3, seed=2)[0], 0.5 * np.random.default_rng(7).normal(size=150)
    X[:n_changed] += hidden - known.axes @ (known.axes.T @ hidden)
    scores, batch = scored(known, X + shift)
    assert np.mean(scores[:n_changed] > 1) > 0.8
    assert np.mean(scores[n_changed:] > 1) < 0.08
    assert batch.is_shifted == bool(shift)


def test_a_batch_of_one_unseen_kind_departs_as_a_whole(known):
    X, kinds = drawn(600, 4, seed=2)
    assert known.survey([Features(X[kinds == 3])]).is_shifted


def test_scores_depend_on_no_order_cut_copy_or_storage_in_a_sampled_batch(known, monkeypatch):
    monkeypatch.setattr(batch_novelty, "_SAMPLE_ROWS", 200)
    X = drawn(700, 4, seed=4)[0].round()
    expected, batch = scored(known, X)
    assert len(batch.places) == 200
    order = np.random.default_rng(0).permutation(np.r_[0:700, 0:300])
    assert_allclose(scored(known, X[order], n_pieces=13)[0], expected[order], rtol=1e-4)
    thin = Features(sparse.csr_array(X - 1), np.ones(150))
    assert_allclose(known.survey([thin]).score(thin), expected, rtol=1e-4)


def test_a_sketch_of_many_features_still_finds_the_kind_in_any_unit(monkeypatch):
    monkeypatch.setattr(batch_novelty, "_SKETCH_COLUMNS", 64)
    (X, _), (new, kinds) = drawn(400, 3, seed=1), drawn(400, 4, seed=2)
    scores, _ = scored(BatchNovelty.fit(Features(1e30 * X), 1e30 * X), 1e30 * new)
    assert np.mean((scores > 1) == (kinds == 3)) > 0.93


def test_copies_do_not_make_a_batch(known):
    X = np.repeat(drawn(20, 3, seed=5)[0], 30, axis=0)
    assert known.survey([Features(X)]) is None
    assert BatchNovelty.fit(Features(X), X) is None
