"""The model that a run saves: from raw columns to predictions."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import check_array

from alpframe.data import Preprocessor, annotate, rows_in_memory
from alpframe.data.preprocessing.decoding import restored
from alpframe.geometry.batch_novelty import BatchNovelty
from alpframe.runtime.masks import refuse_masked
from alpframe.tasks.base.new_rows import NewRows
from alpframe.tasks.base.predictions import (
    Predictions,
    annotations,
    apply,
    coordinates_of,
    inputs_of,
    predict,
)


@dataclass(eq=False)
class Model:
    """Preprocessing, then an embedder, then an extender; either of the last two may be None.

    The methods take raw rows: a data frame, an AnnData, a dict of columns or records, whose columns
    are matched by name, or an array whose columns are in the order of training. Model files store
    the fields by name.
    """

    preprocessor: Preprocessor
    embedder: Any
    extender: Any
    target_names: list[str]
    is_map: bool = False
    """Whether task=embed made it, so that new rows keep their ids and get a picture."""
    root: int | None = None
    """The training row at which pseudotime starts."""
    target_from_features: bool = False
    """Whether the extender takes the features, although there is an embedder."""
    batch_novelty: BatchNovelty | None = None
    mapped_target: np.ndarray | None = None
    """The training rows' target, for the picture of a map."""
    donors: np.ndarray | None = None
    """Some encoded training rows, from which the intervals learn what a gap might have held."""

    def transform(self, X: Any) -> np.ndarray:
        """Return the coordinates of raw rows, or their features if there is no embedder."""
        pieces = map(self.preprocessor.transform, rows_in_memory(X, self.preprocessor))
        parts = [coordinates_of(self.embedder, features) for features in pieces]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def inverse_transform(self, coordinates: Any) -> pd.DataFrame:
        """Return the rows that lie at these coordinates, in the raw columns and their units.

        Counts under ``data.log_counts`` come back for a row of the usual total.
        """
        if self.embedder is not None and not hasattr(self.embedder, "inverse_transform"):
            raise ValueError(
                f"The embedder {type(self.embedder).__name__} has no inverse_transform. "
                "Derive it from alpframe.Embedder, which has one."
            )
        refuse_masked(coordinates=coordinates)
        features = check_array(coordinates, dtype=np.float64, input_name="coordinates")
        if self.embedder is not None:
            features = self.embedder.inverse_transform(features)
        if features.shape[1] != (width := len(self.preprocessor.feature_names)):
            raise ValueError(
                f"Expected {width} columns, as transform returns them; got {features.shape[1]}."
            )
        rows = restored(self.preprocessor, features)
        return rows.set_axis(coordinates.index) if isinstance(coordinates, pd.DataFrame) else rows

    def predict(self, X: Any) -> np.ndarray:
        """Return the predicted target of raw rows."""
        if self.extender is None:
            raise ValueError(
                "This model was fitted without a target; transform() gives its coordinates."
            )
        parts = []
        for rows in rows_in_memory(X, self.preprocessor):
            features, *_, gapped = self.preprocessor.transform_fully(rows)
            parts.append(predict(self, inputs_of(self, features), gapped)[0])
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def predict_frame(
        self, X: Any, coverage: float | None = None, *, absent_as_zero: bool | None = None
    ) -> pd.DataFrame:
        """Return all that ``task=predict`` writes for raw rows, under their index or names.

        It warns as the task does. The task's notes are in the frame's ``attrs["notes"]``.

        Parameters
        ----------
        X : data frame, AnnData or array
        coverage : float, optional
            That of the prediction intervals or label sets, if the model has any: 0.9 by default.
        absent_as_zero : bool, optional
            Take columns that ``X`` lacks as zero, as for counts. By default as in training.
        """
        rows = NewRows(self, lambda: zip(rows_in_memory(X, self.preprocessor, absent_as_zero)))
        pieces = [predictions.columns for predictions, _ in list(rows.predictions(coverage))]
        columns = {name: np.concatenate([each[name] for each in pieces]) for name in pieces[0]}
        index = X.index if isinstance(X, pd.DataFrame) else getattr(X, "obs_names", None)
        frame = pd.DataFrame(columns, index=index)
        frame.attrs["notes"] = rows.notes
        return frame

    def annotate(
        self, adata: Any, coverage: float | None = None, *, absent_as_zero: bool | None = None
    ) -> None:
        """Write what :meth:`predict_frame` returns into an AnnData, in place.

        The coordinates go to ``obsm["X_alpframe"]``, and each other column to
        ``obs["alpframe_<column>"]``.
        """
        if not hasattr(adata, "obsm"):
            raise ValueError(
                f"annotate writes into an AnnData, not a {type(adata).__name__}. "
                "predict_frame returns the same results as a data frame."
            )
        frame = self.predict_frame(adata, coverage, absent_as_zero=absent_as_zero)
        annotate(adata, *annotations(frame))

    def _apply(
        self, features: Any, coverage: float | None = None, gapped: Any = None
    ) -> Predictions:
        return apply(self, features, coverage, gapped)

    def _bounds(self, X: Any, coverage: float) -> tuple[np.ndarray, ...]:
        pieces = map(self.preprocessor.transform_fully, rows_in_memory(X, self.preprocessor))
        parts = [self._apply(features, coverage, gapped).bounds for features, *_, gapped in pieces]
        return tuple(map(np.concatenate, zip(*parts, strict=True)))
