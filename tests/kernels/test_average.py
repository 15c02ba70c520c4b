import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

from alpframe import GaussianKernel, KnnKernel, MultiscaleKernel
from alpframe.kernels.average import kernel_average
from tests import plain

RNG = np.random.default_rng(0)
X, NEW, VALUES = RNG.normal(size=(30, 3)), RNG.normal(size=(4, 3)), RNG.normal(size=(30, 2))


@pytest.mark.parametrize(
    "kernel",
    [GaussianKernel(metric="chebyshev"), KnnKernel(n_neighbors=30), MultiscaleKernel(cell_size=0)],
)
def test_it_is_the_weighted_mean_at_new_rows_and_of_the_others_at_training_rows(kernel):
    at_new, among = (np.exp(-((cdist(rows, X, kernel.metric) / 2) ** 2)) for rows in (NEW, X))
    np.fill_diagonal(among, 0)
    expected = at_new @ VALUES / at_new.sum(axis=1, keepdims=True)
    assert_allclose(kernel_average(kernel, X, VALUES, 2, NEW), expected, atol=1e-6)
    expected = among @ VALUES[:, 0] / among.sum(axis=1)
    assert_allclose(kernel_average(kernel, X, VALUES[:, 0], 2), expected, atol=1e-6)


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [((VALUES, 0), "sigma"), ((VALUES[1:], 1), "29"), ((VALUES, 1, NEW[:, :2]), "2 features")],
)
def test_bad_input_is_refused(arguments, problem):
    with pytest.raises(ValueError, match=problem):
        kernel_average("gaussian", X, *arguments)


@pytest.mark.parametrize("n_rows", [2, 5, 259, 774])  # around the ends of strips, runs and fours
def test_a_dozen_columns_are_averaged_as_by_the_full_matrix(n_rows):
    X, values = np.hsplit(np.random.default_rng(0).normal(size=(n_rows, 15)), [3])
    squared = cdist(X, X, "sqeuclidean") + np.diag(np.full(n_rows, np.inf))
    expected = plain.normalised(squared, 0.8) @ values
    assert kernel_average("gaussian", X, values, 0.8) == pytest.approx(expected)
