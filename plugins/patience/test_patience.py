import numpy as np
import pytest

from alpframe import AdaptiveLaplacianPyramid, create
from alpframe.testing import check_stop


def test_conforms():
    check_stop("patience")


@pytest.mark.parametrize(("levels", "kept"), [(2, 2), (3, 5)])
def test_it_outwaits_only_so_long_a_rise(levels, kept):
    errors = np.array([[5.0], [3], [4], [4], [1], [2]])
    assert create("stop", "patience", levels=levels)(errors).sum() == kept


def test_no_level_is_tried_once_it_has_given_up():
    X = np.linspace(0, 6, 200)[:, None]
    y = X[:, 0] + np.random.default_rng(0).normal(size=200)
    model = AdaptiveLaplacianPyramid(stop=create("stop", "patience", levels=1)).fit(X, y)
    assert len(model.sigmas_) == model.n_levels_ + 1
