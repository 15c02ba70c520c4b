import pytest
from scipy.stats import spearmanr
from sklearn.datasets import make_swiss_roll

from alpframe import create
from alpframe.testing import check_embedder


def test_conforms():
    check_embedder("isomap")


@pytest.mark.parametrize("extender", ["alp", "nn"])
def test_new_points_follow_the_unrolled_swiss_roll(extender):
    X, position = make_swiss_roll(900, random_state=0)
    embedder = create("embedder", "isomap", n_neighbors=7, extender=extender).fit(X[:800])
    assert abs(spearmanr(embedder.transform(X[800:])[:, 0], position[800:]).statistic) > 0.98
