import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import LeaveOneOut

from alpframe import (
    AdaptiveLaplacianPyramid,
    Kernel,
    KnnKernel,
    LaplacianPyramid,
    exact_loocv_curve,
)
from tests import plain

EXACTLY = {"rtol": 0, "atol": 1e-9}


class ProfileOnlyGaussian(Kernel):
    def profile(self, r):
        return np.exp(-(r**2))


@pytest.mark.parametrize("n_features", [1, 2, 3, 7, 40])
@pytest.mark.parametrize("mu", [2.0, 1.5])
def test_lp_matches_the_equations(n_features, mu):
    X, y, queries = plain.noisy_wave(700, n_features)
    model = LaplacianPyramid(sigma0=6, mu=mu, max_levels=14, tol=0).fit(X, y)
    curve, stages = plain.pyramid(X, y, queries, 6, mu, 14)
    assert_allclose(model.training_curve_, curve, **EXACTLY)
    assert_allclose(list(model.staged_predict(queries)), stages, **EXACTLY)
    assert_allclose(model.sigmas_, 6 / mu ** np.arange(14))


@pytest.mark.slow
@pytest.mark.parametrize("n_features", [1, 3, 40])
@pytest.mark.parametrize("diagonal", ["exclude", "paper"])
@pytest.mark.parametrize("kernel", ["gaussian", KnnKernel(n_neighbors=600)])
def test_alp_matches_the_equations(n_features, diagonal, kernel):
    X, y, queries = plain.noisy_wave(600, n_features)
    X[0] += 30  # so far out that its weights underflow
    model = AdaptiveLaplacianPyramid(kernel=kernel, sigma0=6, diagonal=diagonal).fit(X, y + 3)
    curve, stages = plain.pyramid(X, y + 3, queries, 6, 2, len(model.sigmas_), diagonal)
    assert_allclose(model.loocv_curve_, curve, **EXACTLY)
    assert curve[model.n_levels_ - 1] == pytest.approx(curve.min(), rel=2e-9)
    assert_allclose(model.predict(queries), stages[model.n_levels_ - 1], **EXACTLY)


def test_a_radial_profile_is_enough_for_a_kernel():
    X, y, queries = plain.noisy_wave(300, 3)
    model = AdaptiveLaplacianPyramid(kernel=ProfileOnlyGaussian(), sigma0=6).fit(X, y)
    stages = plain.pyramid(X, y, queries, 6, 2, model.n_levels_, "exclude")[1]
    assert_allclose(model.predict(queries), stages[-1], **EXACTLY)
    assert np.isfinite(model.predict(queries + 1e4)).all()


@pytest.mark.parametrize("n_targets", [1, 3, 12])
@pytest.mark.parametrize("estimator", [LaplacianPyramid, AdaptiveLaplacianPyramid])
def test_each_target_column_is_fitted_as_if_alone(estimator, n_targets):
    X, _, queries = plain.noisy_wave(300, 2)
    noise = np.random.default_rng(1).normal(0, 0.1, (300, n_targets))
    Y = (np.sin(X[:, :1] * np.arange(1, n_targets + 1)) + noise) * 10.0 ** np.arange(n_targets)
    together = estimator().fit(X, Y)
    alone = [estimator().fit(X, column) for column in Y.T]
    assert list(together.n_levels_) == [model.n_levels_ for model in alone]
    expected = np.column_stack([model.predict(queries) for model in alone])
    assert_allclose(together.predict(queries), expected, rtol=1e-8)


@pytest.mark.parametrize("kernel", ["gaussian", KnnKernel(n_neighbors=40)])
def test_exact_loocv_matches_real_refits(kernel):
    X, y, _ = plain.noisy_wave(40, 3)
    X[1] = X[0]
    errors = plain.refitted_errors(X, y, LeaveOneOut().split(X), 5, 2, 12)
    curve = exact_loocv_curve(X, y, sigma0=5, mu=2, n_levels=12, kernel=kernel)
    assert_allclose(curve, np.sqrt(np.mean(errors**2, axis=1)), **EXACTLY)


def test_exact_loocv_takes_several_targets_and_leaves_them_alone():
    X, y, _ = plain.noisy_wave(30, 2)
    Y = np.column_stack([y, y**2])
    curves = exact_loocv_curve(X, Y, n_levels=5)
    assert_allclose(curves[:, 1], exact_loocv_curve(X, y**2, n_levels=5))
    assert_allclose(Y[:, 0], y)
