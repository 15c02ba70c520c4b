import numpy as np
import pytest
from sklearn.gaussian_process.kernels import Matern

from alpframe import create
from alpframe.testing import check_kernel


def test_conforms():
    check_kernel("matern")


@pytest.mark.parametrize("nu", [0.5, 1.0, 1.5, 2.5, 8])
def test_profile_is_scikit_learns(nu):
    r = np.linspace(0, 6, 25)
    expected = Matern(length_scale=1, nu=nu)(r[:, None], [[0]]).ravel()
    np.testing.assert_allclose(create("kernel", "matern", nu=nu).profile(r), expected, rtol=1e-9)


def test_bad_smoothness_is_refused():
    with pytest.raises(ValueError, match="nu must be"):
        create("kernel", "matern", nu=0).check_params()
