import pytest
from numpy.testing import assert_allclose
from sklearn.datasets import make_friedman1

import alpframe
from tests import plain

X, Y = make_friedman1(400, noise=0.5, random_state=0)


@pytest.mark.slow
def test_it_is_the_last_job_of_the_ablation_and_far_better_than_alp():
    pyramid = alpframe.LaplacianPyramid(smoother="local_linear", stop="stack")
    models = [
        alpframe.create("extender", "alp_plus"),
        alpframe.LearnedMetricExtender(extender=pyramid),
        alpframe.AdaptiveLaplacianPyramid(),
    ]
    best, from_parts, usual = (model.fit(X[:250], Y[:250]).predict(X[250:]) for model in models)
    assert_allclose(best, from_parts)
    assert plain.rmse(best, Y[250:]) < 0.6 * plain.rmse(usual, Y[250:])


@pytest.mark.slow
def test_it_takes_the_kernel_of_an_embedder_that_names_it():
    kernel = alpframe.create("kernel", "knn", n_neighbors=12)
    embedder = alpframe.DiffusionMap(kernel=kernel, n_components=2, extender="alp_plus")
    assert embedder.fit(X[:80]).extender_.extender_.kernel_.n_neighbors == 12
