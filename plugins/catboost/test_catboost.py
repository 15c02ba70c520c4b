import numpy as np
import pytest

from alpframe import create
from alpframe.testing import check_extender

pytestmark = pytest.mark.slow


def test_conforms_and_predicts_as_catboost_does():
    catboost = pytest.importorskip("catboost")
    ours = create("extender", "catboost", iterations=20, random_state=3, n_jobs=1)
    check_extender(ours, storable=False)
    X = np.random.default_rng(0).normal(size=(50, 3))
    theirs = catboost.CatBoostRegressor(20, random_seed=3, verbose=0, allow_writing_files=False)
    np.testing.assert_allclose(ours.fit(X, X[:, 0]).predict(X), theirs.fit(X, X[:, 0]).predict(X))
