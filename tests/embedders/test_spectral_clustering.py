import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.datasets import make_blobs, make_moons
from sklearn.metrics import adjusted_rand_score

from alpframe import KnnKernel, SpectralClustering
from tests import plain


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("n_rows", [200, 1000])
@pytest.mark.parametrize("kernel", ["gaussian", "knn"])
@pytest.mark.parametrize("extender", [None, "alp"])
def test_two_moons_are_separated_and_new_points_labelled(seed, n_rows, kernel, extender):
    X, truth = make_moons(n_rows + 100, noise=0.06, random_state=seed)
    model = SpectralClustering(n_clusters=2, kernel=kernel, extender=extender).fit(X[:n_rows])
    labels = np.concatenate([model.labels_, model.predict(X[n_rows:])])
    assert adjusted_rand_score(truth, labels) == 1


def test_coordinates_are_eigenvectors_of_the_random_walk():
    X = plain.noisy_wave(80, 2)[0]
    model = SpectralClustering(n_clusters=4, sigma=0.7).fit(X)
    P, _ = plain.markov(plain.affinity(X, 0.7), 0)
    assert_allclose(P @ model.embedding_, model.embedding_ * model.eigenvalues_, atol=1e-10)
    assert_allclose(model.eigenvalues_, np.sort(np.linalg.eigvals(P).real)[::-1][1:4])
    assert_array_equal(model.predict(X), model.labels_)


def test_only_more_pieces_than_clusters_are_reported(recwarn):
    X, truth = make_blobs(150, centers=[[0, 0], [50, 0], [0, 50]], random_state=0)
    model = SpectralClustering(n_clusters=3, kernel=KnnKernel(n_neighbors=10))
    assert adjusted_rand_score(truth, model.fit_predict(X)) == 1
    assert not recwarn
    with pytest.warns(UserWarning, match="disconnected"):
        model.set_params(n_clusters=2).fit(X)
