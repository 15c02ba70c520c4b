import numpy as np
import pytest
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, WhiteKernel
from sklearn.kernel_ridge import KernelRidge
from sklearn.model_selection import LeaveOneOut, cross_val_predict

from alpframe import create
from alpframe.testing import check_extender

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")

RNG = np.random.default_rng(0)
X, X_NEW = RNG.normal(size=(40, 2)), RNG.normal(size=(5, 2))
Y = 10 + np.sin(2 * X[:, 0]) + RNG.normal(0, 0.1, 40)


@pytest.mark.parametrize("name", ["kernel_ridge", "gp"])
def test_conforms(name):
    check_extender(name)


def test_a_scikit_learn_regressor_needs_only_an_entry_point():
    check_extender(create("extender", "forest", n_estimators=5), storable=False)


def test_kernel_ridge_matches_scikit_learn_and_real_refits():
    ours = create("extender", "kernel_ridge").fit(X, Y)
    theirs = KernelRidge(kernel="rbf", alpha=ours.alpha_, gamma=0.5 / ours.length_scale_**2)
    centred = Y - Y.mean()
    np.testing.assert_allclose(
        ours.predict(X_NEW), theirs.fit(X, centred).predict(X_NEW) + Y.mean()
    )
    residuals = centred - cross_val_predict(theirs, X, centred, cv=LeaveOneOut())
    assert ours.loocv_rmse_ == pytest.approx(np.sqrt(np.mean(residuals**2)))


def test_gaussian_process_matches_scikit_learn():
    kernel = ConstantKernel() * RBF() + WhiteKernel(0.1)
    theirs = GaussianProcessRegressor(kernel, normalize_y=True).fit(X, Y)
    ours = create("extender", "gp").fit(X, Y)
    np.testing.assert_allclose(ours.predict(X_NEW), theirs.predict(X_NEW), atol=1e-3)


def test_per_feature_scales_find_the_irrelevant_feature():
    relevant, irrelevant = create("extender", "gp", per_feature=True).fit(X, Y).length_scale_
    assert irrelevant > 5 * relevant
