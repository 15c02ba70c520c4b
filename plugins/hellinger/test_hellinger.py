import numpy as np
import pytest

from alpframe import NearestNeighborExtender, create
from alpframe.testing import check_distance


@pytest.mark.slow
def test_conforms():
    check_distance("hellinger")


def test_it_follows_from_the_bhattacharyya_coefficient():
    p, q = np.random.default_rng(0).dirichlet(np.ones(6), 2)
    distance = create("distance", "hellinger").pairwise(7 * p[None], q[None])
    assert distance == pytest.approx(np.sqrt(1 - np.sqrt(p * q).sum()))


@pytest.mark.slow
def test_neighbours_share_a_composition_and_not_a_total():
    model = NearestNeighborExtender(n_neighbors=1, metric="hellinger")
    assert model.fit([[90, 10], [1, 2]], [0, 1]).predict([[2, 0]]) == 0


def test_standardised_rows_are_refused():
    with pytest.raises(ValueError, match="standardize=false"):
        NearestNeighborExtender(metric="hellinger").fit([[-1, 1], [1, -1], [0, 1]], [0, 1, 2])
