from types import SimpleNamespace

import numpy as np
import pytest

from alpframe import (
    AdaptiveLaplacianPyramid,
    CrossValidatedPyramid,
    KnnKernel,
    LaplacianPyramid,
    NearestNeighborExtender,
    exact_loocv_curve,
)
from alpframe.tasks.scores.curves import error_curves

rng = np.random.default_rng(0)
X = rng.uniform(size=(25, 2))
Y = np.column_stack([np.sin(6 * X[:, 0]), 10 * X[:, 1]]) + rng.normal(0, 0.1, (25, 2))


@pytest.mark.parametrize("y", [Y[:, 0], Y])
def test_the_exact_and_training_curves_are_those_of_real_refits(y):
    alp = AdaptiveLaplacianPyramid(mu=1.7).fit(X, y)
    curves = error_curves(alp, X, y, exact=True).curves
    third = LaplacianPyramid(sigma0=alp.sigma0_, mu=1.7, max_levels=3, tol=0)
    left_out = [
        third.fit(np.delete(X, i, 0), np.delete(y, i, 0)).predict(X[[i]])[0] for i in range(25)
    ]
    fitted = third.fit(X, y).predict(X)

    assert curves["exact_loocv_rmse"].keys() == curves["loocv_rmse"].keys()
    assert curves["exact_loocv_rmse"][3] == pytest.approx(np.sqrt(np.mean((left_out - y) ** 2)))
    assert curves["training_rmse"][3] == pytest.approx(np.sqrt(np.mean((fitted - y) ** 2)))


def test_other_extenders_say_that_they_have_no_exact_curve():
    result = error_curves(NearestNeighborExtender().fit(X, Y), X, Y, exact=True)
    assert list(result.curves) == ["loocv_rmse"]
    assert "pyramids only" in result.notes[0]


def test_a_blend_gives_its_shares_and_says_whose_curve_it_shows():
    result = error_curves(CrossValidatedPyramid(solve="none").fit(X, Y), X, Y, exact=False)
    shares = [value for name, value in result.metrics.items() if name.startswith("share_")]
    assert sum(shares) == pytest.approx(1)
    assert "pyramid's alone" in result.notes[0]


def test_a_pyramid_without_a_share_counts_no_levels_and_joins_no_overlay():
    blend = SimpleNamespace(shares_={"linear": 1, "pyramid": 0}, n_levels_=1, loocv_curve_=[2, 1])
    result = error_curves(blend, X, Y, exact=False)
    assert list(result.curves) == ["loocv_rmse"]  # which released programs read
    assert result.metrics == {"share_linear": 1, "share_pyramid": 0, "n_levels": 0}
    assert "no share" in result.notes[0]


@pytest.mark.parametrize(
    ("pyramid", "kind"),
    [
        (AdaptiveLaplacianPyramid(), "diagonal"),
        (LaplacianPyramid(), "10 folds"),
        (LaplacianPyramid(cv="exact", stop="one_se"), "exact"),
    ],
)
def test_every_pyramid_has_one_curve_by_level_also_inside_a_wrapper(pyramid, kind):
    wrapper = SimpleNamespace(extender_=pyramid.fit(X, Y[:, 0]), cv_rmse_=7.0)
    result = error_curves(wrapper, X, Y[:, 0], exact=False)
    curve = result.curves["held_out_rmse_by_level"]
    assert list(curve) == list(range(1, len(pyramid.sigmas_) + 1))
    assert result.metrics["chosen_level_rmse"] == curve[pyramid.n_levels_]
    assert result.metrics["cv_rmse"] == 7
    assert result.tags == {"held_out_kind": kind, "extender_kernel": "gaussian"}


def test_the_exact_curve_is_that_of_the_pyramids_own_smoother_and_scales():
    alp = AdaptiveLaplacianPyramid(smoother="local_linear", sigmas=[0.6, 0.5]).fit(X, Y)
    curves = error_curves(alp, X, Y, exact=True).curves
    assert curves["exact_loocv_rmse"][1] == pytest.approx(curves["loocv_rmse"][1])


def test_a_plugin_with_scales_gets_the_exact_curve():
    curves = error_curves(SimpleNamespace(sigmas_=[1, 0.5]), X, Y[:, 0], exact=True).curves
    expected = exact_loocv_curve(X, Y[:, 0], sigma0=1, n_levels=2)
    assert list(curves["exact_loocv_rmse"].values()) == pytest.approx(expected)


def test_a_kernel_that_stood_in_is_named():
    result = error_curves(SimpleNamespace(kernel="gaussian", kernel_=KnnKernel()), X, Y, False)
    assert result.tags["extender_kernel"] == "knn"
    assert "knn stood in for gaussian" in result.notes[0]
