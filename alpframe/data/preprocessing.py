"""Turn raw columns into the matrix that estimators see."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from alpframe.data.dataset import as_frame
from alpframe.data.options import DataOptions


@dataclass(eq=False)
class Preprocessor:
    """What was learnt about the columns from the training rows."""

    columns: list[str]
    mean: np.ndarray
    deviation: np.ndarray
    standardize: bool

    @property
    def feature_names(self) -> list[str]:
        """The names of the columns that ``transform`` returns."""
        return self.columns

    def transform(self, X: Any) -> np.ndarray:
        """Return the features of a data frame, whose columns are matched by name."""
        values = as_frame(X)[self.columns].to_numpy(dtype=float)
        if self.standardize:
            values = (values - self.mean) / np.where(self.deviation > 0, self.deviation, 1)
        return np.ascontiguousarray(values)


def fit_preprocessor(X: pd.DataFrame, options: DataOptions) -> Preprocessor:
    """Learn the preprocessing from training rows."""
    values = X.to_numpy(dtype=float)
    deviation = np.where(np.ptp(values, axis=0) > 0, values.std(axis=0), 0)
    return Preprocessor(list(X.columns), values.mean(axis=0), deviation, options.standardize)
