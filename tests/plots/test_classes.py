import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import binomtest
from sklearn.calibration import calibration_curve

from alpframe.plots.classes import confusion, reliability
from alpframe.plots.predictions import predicted_against_true


@pytest.mark.parametrize("count", [2, 19, 150])
def test_a_confusion_matrix_names_every_class_and_has_a_scale(count):
    names = [f"kind {number}" for number in range(count)]
    matrix, scale = confusion(7 * np.eye(count, dtype=int), names, "", "", "").axes
    for ticks in matrix.get_xticklabels(), matrix.get_yticklabels():
        assert [tick.get_text() for tick in ticks] == names
    assert scale.get_ylim() == (0, 7)


def test_reliability_is_scikit_learns_curve_with_exact_intervals():
    rng = np.random.default_rng(0)
    confidence = rng.uniform(0.3, 1, 300)
    is_right = rng.random(300) < confidence
    (axes,) = reliability(confidence, is_right, "").axes
    right, claimed = calibration_curve(is_right, confidence, n_bins=10, strategy="uniform")
    assert_allclose(axes.lines[-1].get_data(), [claimed, right])
    surest = is_right[confidence >= 0.9]
    expected = binomtest(surest.sum(), len(surest)).proportion_ci()
    assert_allclose(axes.collections[0].get_segments()[-1][:, 1], expected)


def test_the_legend_gives_the_nominal_and_the_observed_coverage():
    y = np.arange(4.0)
    (axes,) = predicted_against_true(y, y, "y", (y - 1, np.minimum(y, 2)), 0.8).axes
    assert axes.get_legend().get_texts()[0].get_text() == "80% intervals (they hold 75%)"
