"""An extender plugin that wraps a library whose own class is not quite a scikit-learn regressor."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin


class CatBoost(RegressorMixin, BaseEstimator):
    """CatBoost's gradient-boosted trees, with its defaults.

    Parameters
    ----------
    iterations : int, optional
        The number of trees; None leaves it to CatBoost.
    """

    def __init__(
        self, *, iterations: int | None = None, random_state: int = 0, n_jobs: int | None = None
    ) -> None:
        self.iterations = iterations
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        from catboost import CatBoostRegressor  # slow to import, and task=list has no need of it

        self.trees_ = CatBoostRegressor(
            iterations=self.iterations,
            random_seed=self.random_state,
            thread_count=self.n_jobs or -1,
            verbose=0,
            allow_writing_files=False,
        ).fit(X, y, sample_weight=sample_weight)
        return self

    def predict(self, X: Any) -> np.ndarray:
        return self.trees_.predict(X)
