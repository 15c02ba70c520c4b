import numpy as np
import pytest

from alpframe import CrossValidatedPyramid, GaussianKernel, Kernel, KnnKernel, MultiscaleKernel
from alpframe.kernels import stand_in


class Same(GaussianKernel):
    pass


class Laplace(GaussianKernel):
    def profile(self, r):
        return np.exp(-r)


class Cauchy(Kernel):
    def profile(self, r):
        return 1 / (1 + r**2)

    def for_many_columns(self):
        return Laplace()


def test_a_subclass_that_changes_nothing_keeps_the_stand_in_and_its_metric():
    quicker = stand_in(Same(metric="cosine"), "for_many_rows")
    assert repr(quicker) == repr(KnnKernel(metric="cosine"))


@pytest.mark.parametrize("kernel", [Laplace(), KnnKernel(n_neighbors=7), MultiscaleKernel()])
def test_a_kernel_with_other_weights_stands_for_itself(kernel):
    assert stand_in(kernel, "for_many_rows") is kernel


def test_cvlp_takes_the_stand_in_of_a_plugin():
    X = np.random.default_rng(0).uniform(size=(30, 2))
    model = CrossValidatedPyramid(kernel=Cauchy(), learn_metric="none", mu=2, cv=3)
    assert repr(model.fit(X, X[:, 0]).kernel_) == "Cauchy()"
    assert repr(model.fit(X, np.tile(X, 5)).kernel_) == "Laplace()"
