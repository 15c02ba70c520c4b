"""The model that a run saves: from raw columns to predictions."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from alpframe.data import Preprocessor


@dataclass(eq=False)
class Model:
    """Preprocessing, then an embedder, then an extender; either of the last two may be None.

    The methods take raw rows: a data frame, whose columns are matched by name, or an array
    whose columns are in the order of ``preprocessor.columns``.
    """

    preprocessor: Preprocessor
    embedder: Any
    extender: Any
    target_names: list[str]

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


def coordinates_of(embedder: Any, features: np.ndarray) -> np.ndarray:
    """Return what the target's extender takes as input."""
    return features if embedder is None else as_array(embedder.transform(features))


def as_array(coordinates: Any) -> np.ndarray:
    """Return any transformer's output as a dense array."""
    return coordinates.toarray() if sparse.issparse(coordinates) else np.asarray(coordinates)
