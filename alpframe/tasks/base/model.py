"""The model that a run saves: from raw columns to predictions."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from alpframe.data import Preprocessor
from alpframe.tasks.base.predictions import Predictions, apply, coordinates_of


@dataclass(eq=False)
class Model:
    """Preprocessing, then an embedder, then an extender; either of the last two may be None.

    The methods take raw rows: a data frame, whose columns are matched by name, or an array
    whose columns are in the order of training. Model files store the fields by name.
    """

    preprocessor: Preprocessor
    embedder: Any
    extender: Any
    target_names: list[str]
    is_map: bool = False
    """Whether task=embed made it, so that new rows keep their ids and get a picture."""
    root: int | None = None
    """The training row at which pseudotime starts."""

    def transform(self, X: Any) -> np.ndarray:
        """Return the coordinates of raw rows, or their features if there is no embedder."""
        return coordinates_of(self.embedder, self.preprocessor.transform(X))

    def predict(self, X: Any) -> np.ndarray:
        """Return the predicted target of raw rows."""
        if self.extender is None:
            raise ValueError(
                "This model was fitted without a target; transform() gives its coordinates."
            )
        return self.extender.predict(self.transform(X))

    def predict_frame(self, X: Any, coverage: float | None = None) -> pd.DataFrame:
        """Return all that ``task=predict`` writes for raw rows, under the index of ``X``.

        ``coverage`` is that of the prediction intervals, if the extender has any: 0.9 by default.
        """
        columns = self._apply(self.preprocessor.transform(X), coverage).columns
        return pd.DataFrame(columns, index=X.index if isinstance(X, pd.DataFrame) else None)

    def _apply(self, features: Any, coverage: float | None = None) -> Predictions:
        predictions = apply(self.embedder, self.extender, self.target_names, features, coverage)
        if self.root is not None:
            predictions.columns["pseudotime"] = self.embedder.pseudotime(self.root, features)
        return predictions
