import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import Normalizer, StandardScaler

from alpframe.extenders.logistic import CosineLogistic


@pytest.mark.parametrize("seen", [[0, 1, 2, 3], [0, 1, 3], [1, 3]])
def test_it_is_scikit_learns_regression_of_directions_whichever_classes_occur(seen):
    rng = np.random.default_rng(0)
    codes = rng.choice(seen, 90)
    X = rng.normal(size=(4, 6))[codes] + rng.normal(5, 1, (90, 6))
    penalty = {"alpha": 1 / 30} if hasattr(LogisticRegression(), "alpha") else {"C": 30}
    regression = LogisticRegression(**penalty)
    plain = make_pipeline(StandardScaler(with_std=False), Normalizer(), regression)
    expected = np.zeros((90, 4))
    expected[:, seen] = plain.fit(X, codes).predict_proba(X)
    assert_allclose(CosineLogistic().fit(X, np.eye(4)[codes]).predict(X), expected, atol=1e-8)
