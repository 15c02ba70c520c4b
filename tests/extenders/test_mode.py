import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist
from sklearn.datasets import make_blobs

from alpframe import NearestNeighborExtender, create
from alpframe.extenders import ModeExtender


@pytest.fixture(scope="module")
def islands():
    """Overlapping clouds in eight dimensions, which a map has pulled apart; and new rows."""
    X, cloud = make_blobs(800, centers=2.5 * np.eye(3, 8), random_state=0)
    places = X[:, 3:5] + np.array([[0, 0], [40, 0], [0, 400]])[cloud]
    return X[:600], places[:600], X[600:]


def test_rows_land_on_islands_where_a_mean_lands_in_the_sea(islands):
    X, places, new = islands

    def strays(extender):
        return np.mean(cdist(extender.fit(X, places).predict(new), places).min(axis=1) > 2)

    assert strays(ModeExtender()) == 0
    assert strays(NearestNeighborExtender(n_neighbors=15)) > 0.2


def test_training_rows_keep_their_places_without_a_jump(islands):
    X, places, _ = islands
    model = ModeExtender().fit(X, places)
    assert_allclose(model.predict(X), places, atol=1e-9)
    assert_allclose(model.predict(X + 1e-6), places, atol=1e-6)


def test_a_place_depends_on_neither_the_batch_nor_the_maps_orientation(islands):
    X, places, new = islands
    together = ModeExtender().fit(X, places).predict(new)
    model = ModeExtender().fit(X, places)
    assert_allclose(np.vstack([model.predict(row[None]) for row in new[:20]]), together[:20])
    turn = 1e3 * np.array([[0.6, 0.8], [-0.8, 0.6]])
    assert_allclose(model.fit(X, places @ turn).predict(new), together @ turn, atol=1e-5)


def test_the_settings_are_those_with_the_best_recall_of_real_refits(islands):
    X, places = (part[:45] for part in islands[:2])
    model = ModeExtender().fit(X, places)
    fixed = {"n_neighbors": model.n_neighbors_, "width": model.width_}
    recalls = []
    for row in range(len(X)):
        rest = np.arange(len(X)) != row
        placed = ModeExtender(**fixed).fit(X[rest], places[rest]).predict(X[[row]])
        near = (np.argsort(cdist(a, b[rest])[0])[:15] for a, b in ((X[[row]], X), (placed, places)))
        recalls.append(len(np.intersect1d(*near)) / 15)
    assert model.loocv_recall_ == pytest.approx(np.mean(recalls), abs=0.02)
    assert model.loocv_recall_ >= ModeExtender(n_neighbors=5, width=1).fit(X, places).loocv_recall_


def test_equal_rows_stand_at_their_commonest_place():
    X, y = np.repeat([[0.0], [1.0]], 30, axis=0), np.r_[[5] * 10, [7] * 20, [9] * 20, [2] * 10]
    assert_array_equal(ModeExtender().fit(X, y).predict([[0], [1]]), [7, 9])
    assert_array_equal(ModeExtender().fit(X[:30], y[:30]).predict([[3]]), [7])


def test_a_given_map_keeps_its_coordinates_and_places_rows_by_mode(islands):
    X, places, new = islands
    given = create("embedder", "given")
    assert_array_equal(given.fit_transform(X, coordinates=places), places)
    assert_array_equal(given.transform(new), ModeExtender().fit(X, places).predict(new))
    with pytest.raises(ValueError, match="600 rows, but there are coordinates for 5"):
        given.fit(X, coordinates=places[:5])
