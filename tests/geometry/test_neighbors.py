import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist

from alpframe import DiffusionMap, ModeExtender, load, save
from alpframe.geometry import Points, neighbors
from alpframe.geometry.neighbors import build_index, nearest, nearest_others
from alpframe.geometry.search import inverted_file
from alpframe.runtime.threads import thread_limit
from experiments.bench.problems import noisy_tree

FILL_VALUE = 9.96921e36


@pytest.fixture(autouse=True)
def small_sets_count_as_large(monkeypatch):
    monkeypatch.setattr(neighbors, "_SCREENED_ROWS", 1000)
    monkeypatch.setattr(neighbors, "_INDEX_ROWS", 1000)
    monkeypatch.setattr(inverted_file, "_CLUSTER_ROWS", 40)
    monkeypatch.setattr(inverted_file, "_SEARCHED_ROWS", 200)


def indexed(X, metric="euclidean"):
    points = Points(X, metric)
    build_index(points)
    assert points.index is not None
    return points


def recall(found, distances):
    k = found.indices.shape[1]
    reached = np.take_along_axis(distances, found.indices, 1)
    return np.mean(reached <= np.sort(distances, axis=1)[:, k - 1 : k])


def with_fill_values(X):
    X[::700, 0] = FILL_VALUE
    return X


def with_a_distant_half(X):
    X[::2] += 1e6
    return X


HARD = [with_fill_values, with_a_distant_half, lambda X: X * 1e-60, lambda X: X * 1e60 + 1e63]


@pytest.mark.parametrize("spoil", [np.round, *HARD])
def test_single_precision_costs_the_exact_search_nothing(spoil):
    X = spoil(noisy_tree(2500)[0])
    points, distances = Points(X), cdist(X[:200], X)
    found = nearest(points, points.rows[:200], 12)
    assert_allclose(np.sqrt(found.squared), np.sort(distances)[:, :12], rtol=1e-8)
    assert recall(found, distances) > 0.99
    for i in range(3):
        assert_array_equal(nearest(points, points.rows[[i]], 12), [part[[i]] for part in found])


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "cosine", "correlation"])
def test_the_index_finds_most_neighbours_at_their_true_distances(metric):
    X, queries = noisy_tree(3000)[0], noisy_tree(200, seed=1)[0]
    points = indexed(X, metric)
    found = nearest(points, points.prepare(queries), 15)
    distances = cdist(queries, X, metric.replace("manhattan", "cityblock"))
    assert recall(found, distances) > 0.9
    assert_allclose(np.sqrt(found.squared), np.take_along_axis(distances, found.indices, 1))


@pytest.mark.parametrize("spoil", HARD)
def test_wild_values_do_not_spoil_the_index(spoil):
    X = spoil(noisy_tree(3000)[0])
    points = indexed(X)
    assert recall(nearest(points, points.rows[1:300], 15), cdist(X[1:300], X)) > 0.9


@pytest.mark.parametrize("n_features", [13, 20, 200])
def test_rows_without_structure_are_probed_more_or_searched_exactly(n_features):
    X = np.random.default_rng(0).normal(size=(3200, n_features))
    points = Points(X[:3000])
    build_index(points)
    found = nearest(points, points.prepare(X[3000:]), 30)
    assert recall(found, cdist(X[3000:], X[:3000])) > 0.87


def test_a_training_row_finds_itself_and_its_row_of_the_graph():
    X = noisy_tree(3000)[0]
    points = indexed(X)
    found = nearest(points, points.prepare(X), 11)
    assert_array_equal(found.indices[:, 0], np.arange(3000))
    assert not found.squared[:, 0].any()
    assert_array_equal(found.indices[:, 1:], nearest_others(points, 10, "auto").indices)


def test_results_depend_on_neither_batch_nor_threads_nor_row_order():
    X, queries = noisy_tree(3000)[0], noisy_tree(300, seed=1)[0]
    with thread_limit(1):
        points = indexed(X)
        together = nearest(points, points.prepare(queries), 15)
    with thread_limit(3):
        again = indexed(X)
        assert_array_equal(nearest(again, again.prepare(queries), 15), together)
    for i in range(0, 300, 30):
        alone = nearest(points, points.prepare(queries[[i]]), 5)
        assert_array_equal(alone, [part[[i], :5] for part in together])
    order = np.random.default_rng(0).permutation(3000)
    shuffled = indexed(X[order])
    found = nearest(shuffled, shuffled.prepare(queries), 15)
    assert_array_equal(order[found.indices], together.indices)


def test_more_neighbours_than_the_cells_hold_are_found_exactly():
    X = noisy_tree(3000)[0]
    points = indexed(X)
    assert recall(nearest(points, points.rows[:5], 2000), cdist(X[:5], X)) == 1


def test_the_exact_backend_ignores_an_index():
    X = noisy_tree(2000)[0]
    points = indexed(X)
    nearest_others(points, 40, "auto")
    expected = np.argsort(cdist(X, X), axis=1)[:, 1:41]
    assert_array_equal(nearest_others(points, 40, "exact").indices, expected)


@pytest.mark.slow
def test_a_saved_map_keeps_its_index_and_searched_only_once(tmp_path, monkeypatch):
    built = []
    monkeypatch.setattr(
        neighbors, "new_index", lambda p: built.append(p) or inverted_file.new_index(p)
    )
    X, queries = noisy_tree(2000)[0], noisy_tree(100, seed=1)[0]
    model = DiffusionMap(sigma="adaptive", n_components=3, extender="mode").fit(X)
    save(model, tmp_path / "map.npz")
    loaded = load(tmp_path / "map.npz")
    assert_array_equal(loaded.transform(queries), model.transform(queries))
    assert_array_equal(loaded.novelty_score(queries), model.novelty_score(queries))
    assert_allclose(loaded.transform(X), model.embedding_, atol=1e-9)
    assert loaded.points_.index["recall"] >= 0.9
    assert len(built) == 1


def test_points_borrow_a_graph_only_from_equal_ones():
    X = noisy_tree(2000)[0]
    first = nearest_others(lender := Points(X), 10, "auto").indices
    for rows, is_shared in (X.copy(), True), (X[::-1], False):
        points = Points(rows)
        points.lender = lender
        assert np.shares_memory(first, nearest_others(points, 5, "auto").indices) == is_shared


@pytest.mark.parametrize(
    ("n_features", "backend", "name"),
    [(3, "auto", "kd-tree"), (50, "auto", "inverted-file"), (50, "exact", "brute-force")],
)
def test_a_model_says_which_search_it_used(n_features, backend, name):
    X = noisy_tree(1100)[0][:, :n_features]
    model = ModeExtender(n_neighbors=5, width=1, backend=backend).fit(X, X[:, :2])
    assert model.neighbor_search_ == name


@pytest.mark.parametrize("k", [1, 3, 21, 150, 300])
@pytest.mark.parametrize("arrange", [np.round, np.asarray, lambda X: np.sort(X, axis=0)])
def test_brute_force_agrees_with_a_stable_sort(k, arrange):
    points = Points(arrange(np.random.default_rng(0).normal(size=(300, 14))))
    expected = np.argsort(points.squared(points.rows), axis=1, kind="stable")[:, :k]
    assert_array_equal(nearest(points, points.rows, k).indices, expected)
