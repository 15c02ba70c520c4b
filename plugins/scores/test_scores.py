import numpy as np
import pytest
from sklearn.metrics import mean_pinball_loss

from alpframe.registry import lookup
from alpframe.testing import check_score


@pytest.mark.parametrize("name", ["spearman", "winkler", "median_error"])
def test_conforms(name):
    check_score(name)


def test_spearman_sees_only_the_order_of_each_target():
    y = np.random.default_rng(0).normal(size=(20, 2))
    assert lookup("score", "spearman")(y, np.exp(y)) == pytest.approx(1)
    assert lookup("score", "spearman")(y, y * [1, -1]) == pytest.approx(0)


def test_winkler_is_the_pinball_loss_of_both_bounds():
    y, centre = np.random.default_rng(0).normal(size=(2, 50))
    lower, upper = centre - 1, centre + 1
    pinball = mean_pinball_loss(y, lower, alpha=0.05) + mean_pinball_loss(y, upper, alpha=0.95)
    assert lookup("score", "winkler")(y, centre, lower, upper) == pytest.approx(20 * pinball)
