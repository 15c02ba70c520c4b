import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

from alpframe import AdaptiveLaplacianPyramid, DiffusionMap, KnnKernel
from alpframe.geometry import scales

KNN = KnnKernel(n_neighbors=10)


@pytest.mark.filterwarnings("ignore:.*eigenvectors sit on")
@pytest.mark.parametrize(
    ("model", "scale"),
    [
        (AdaptiveLaplacianPyramid(), "loocv_curve_"),
        (DiffusionMap(kernel=KNN, sigma="median", n_components=2), "sigma_"),
        (DiffusionMap(kernel=KNN, sigma="kernel_sum", n_components=2), "sigma_"),
    ],
)
def test_scales_from_a_sample_do_not_depend_on_row_order(model, scale, monkeypatch):
    for limit in "_NOVELTY_ROWS", "_MEDIAN_ROWS", "_OUTERMOST_ROWS", "_RESOLUTION_ROWS":
        monkeypatch.setattr(scales, limit, 10)
    rng = np.random.default_rng(0)
    X, queries = rng.normal(size=(400, 4)), rng.normal(size=(20, 4))
    first, second = (clone(model).fit(rows, np.sin(rows[:, 0])) for rows in (X, rng.permutation(X)))
    assert_allclose(getattr(second, scale), getattr(first, scale))
    assert_allclose(second.novelty_score(queries), first.novelty_score(queries))
