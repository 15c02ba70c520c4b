import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.neighbors import kneighbors_graph

from alpframe import AdaptiveLaplacianPyramid, GaussianKernel, LaplacianPyramid, exact_loocv_curve
from alpframe.kernels import ExactOperator, Profile, Smoothed
from tests import plain

X, Y, NEW = plain.noisy_wave(80, 2)


class FiveNearest(ExactOperator):
    """Equal weights on five other rows, whatever the scale."""

    def smooth(self, values, sigma, leave_out):
        graph = kneighbors_graph(self.points.rows, 5)
        return Smoothed(graph @ values / 5, np.full(len(values), 1 / 6))

    def extend(self, queries, values, sigmas):
        return values[:, self.points.squared(queries).argsort(axis=1)[:, :5]].mean(axis=2)


class Sparse(GaussianKernel):
    def bind(self, points):
        return FiveNearest(points, Profile(self.profile))


def test_a_plugins_operator_takes_every_sum_of_a_pyramid():
    errors = Y - kneighbors_graph(X, 5) @ Y / 5
    model = AdaptiveLaplacianPyramid(kernel=Sparse(), max_levels=1).fit(X, Y)
    nearest = np.linalg.norm(NEW[:, None] - X, axis=2).argsort(axis=1)[:, :5]
    assert model.loocv_curve_[0] == pytest.approx(plain.rmse(errors, 0))
    assert_allclose(model.predict(NEW), Y[nearest].mean(axis=1))


def test_the_exact_curve_goes_by_it_too():
    folds = LaplacianPyramid(kernel=Sparse(), max_levels=3, cv="exact").fit(X, Y).loocv_curve_
    assert_allclose(exact_loocv_curve(X, Y, kernel=Sparse(), n_levels=3), folds)
