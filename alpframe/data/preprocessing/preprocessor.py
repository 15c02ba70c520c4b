"""Turn raw columns into the matrix that estimators see."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from alpframe.data.columns.names import match
from alpframe.data.frames import Frame, SparseFrame, as_frame, dense, pick, renamed
from alpframe.data.parsing.dates import as_days
from alpframe.data.parsing.kinds import as_labels, as_numbers, typed
from alpframe.data.parsing.numerals import parse_table
from alpframe.data.preprocessing.counts import check_counts, log_counts, look_logged
from alpframe.data.readers.h5ad import anndata_frame
from alpframe.data.wording import first_place, listing

# Labels here, but gaps for pandas.read_csv.
_GAPS_IN_PANDAS = ("None", "#NA", "#N/A N/A", "-NaN", "-nan", "1.#IND", "1.#QNAN")
_BLOCK_CELLS = 2**20


@dataclass(kw_only=True, eq=False)
class Preprocessor:
    """What was learnt about the columns from the training rows.

    Model files store these fields, so they hold plain values and their meaning must not change.

    Attributes
    ----------
    offered : list of str
        The dataset's feature columns, used or not: the layout of an array without names.
    columns : list of str
        The columns that the model needs.
    categories : dict
        The labels of each text column. Each label becomes a feature that is 0 or 1.
    date_formats : dict
        The format of each date column, which becomes a number of days.
    fill, mean, deviation : arrays with an entry for each of ``columns`` that is not text
        ``fill`` replaces gaps; where it is None they are an error.
    standardize : bool
    clip : float or None
        In deviations from the mean.
    reading : dict
        How the training file was read, from ``remember_reading``; empty for other datasets.
    count_total : float or None
        For ``data.log_counts``, the total to which each row is scaled before the logarithm.
        ``mean`` and ``deviation`` are then those of the logarithms.
    counts_looked_logged : bool
        Whether the training rows looked like logarithms even before that.
    centre, loadings : arrays or None
        For ``data.pca``, the last step: the result is ``(features - centre) @ loadings``.
    """

    offered: list[str]
    columns: list[str]
    categories: dict[str, list[str]]
    date_formats: dict[str, str]
    fill: np.ndarray | None
    mean: np.ndarray
    deviation: np.ndarray
    standardize: bool
    clip: float | None
    reading: dict[str, Any]
    # Older model files lack the fields below, and so take these defaults.
    count_total: float | None = None
    counts_looked_logged: bool = False
    centre: np.ndarray | None = None
    loadings: np.ndarray | None = None

    @property
    def feature_names(self) -> list[str]:
        """The names of the columns that ``transform`` returns."""
        if self.loadings is not None:
            return [f"PC{i + 1}" for i in range(self.loadings.shape[1])]
        indicators = [f"{name}={x}" for name, labels in self.categories.items() for x in labels]
        return [*self._numeric, *indicators]

    def transform(self, X: Any) -> np.ndarray:
        """Return the features of a data frame or AnnData, by name, or of an array, by position."""
        frame = parse_table(self._needed(X), na_values=self.reading.get("na_values", ()))
        if isinstance(frame, SparseFrame):
            frame = dense(frame) if self.categories or self.date_formats else typed(frame)
        features, remarks = self._encode(frame)
        for remark in remarks + self._unseen_labels(frame) + self._lost_labels(frame):
            warnings.warn(remark, stacklevel=2)
        return features

    def _encode(self, frame: Frame) -> tuple[np.ndarray, list[str]]:
        """Return the features of parsed columns, and remarks on them."""
        if self.loadings is None:
            features, _, remarks = self._before_components(dense(frame))
            return features, remarks
        features, offset, remarks = self._before_components(frame)
        if sparse.issparse(features):
            return features @ self.loadings + (offset - self.centre) @ self.loadings, remarks
        features -= self.centre
        return features @ self.loadings, remarks

    def _before_components(self, frame: Frame) -> tuple[Any, Any, list[str]]:
        """Return the features less an offset, which keeps a sparse matrix sparse, and remarks."""
        values = numeric_block(pick(frame, self._numeric), self.date_formats)
        remarks = [] if sparse.issparse(values) else self._fill_gaps(values, frame.index)
        if self.count_total is not None:
            check_counts(values, self._numeric, frame.index)
            if not self.counts_looked_logged and look_logged(values):
                remarks.append("These rows look logged already, but the model takes raw counts.")
            log_counts(values, self.count_total)
        if sparse.issparse(values):
            offset = self._scale(np.zeros(values.shape[1]))
            for start in range(0, values.nnz, _BLOCK_CELLS):
                stored = values.data[start : start + _BLOCK_CELLS]
                columns = values.indices[start : start + _BLOCK_CELLS]
                stored[:] = self._scale(stored, columns) - offset[columns]
            return values, offset, remarks
        self._scale(values)
        indicators = [
            pd.Index(known).get_indexer(as_labels(frame[name]))[:, None] == np.arange(len(known))
            for name, known in self.categories.items()
        ]
        return np.hstack([values, *indicators]) if indicators else values, 0.0, remarks

    def _scale(self, values: np.ndarray, columns: Any = slice(None)) -> np.ndarray:
        """Clip and standardise values of these columns, in place."""
        if self.clip is not None:
            mean, reach = self.mean[columns], self.clip * self.deviation[columns]
            np.clip(values, mean - reach, mean + reach, out=values)
        if self.standardize:
            values -= self.mean[columns]
            values /= np.where(self.deviation > 0, self.deviation, 1)[columns]
        return values

    def _lost_labels(self, frame: Frame) -> list[str]:
        return [
            f"{name!r} has missing values, which match no category. If they are the label "
            f"{label!r}, read the file with pandas' keep_default_na=False."
            for name, known in self.categories.items()
            for label in _GAPS_IN_PANDAS
            if label in known and frame[name].isna().any()
        ]

    def _unseen_labels(self, frame: Frame) -> list[str]:
        return [
            f"Labels in {name!r} that no training row has match no category: {listing(unseen)}."
            for name, known in self.categories.items()
            if (unseen := sorted(set(as_labels(frame[name]).dropna()) - set(known)))
        ]

    @property
    def _numeric(self) -> list[str]:
        return [name for name in self.columns if name not in self.categories]

    def _needed(self, X: Any) -> Frame:
        if hasattr(X, "obs_names"):
            X = anndata_frame(X, self.reading.get("variable"))
        frame = as_frame(X)
        if not hasattr(X, "columns"):
            layouts = {len(names): names for names in (self.columns, self.offered)}
            if frame.shape[1] not in layouts:
                raise ValueError(
                    f"Expected rows of {len(self.offered)} values ({listing(self.offered)}); "
                    f"got {frame.shape[1]}."
                )
            frame = renamed(frame, layouts[frame.shape[1]])
        return renamed(pick(frame, match(self.columns, list(frame.columns))), self.columns)

    def _fill_gaps(self, values: np.ndarray, index: pd.Index) -> list[str]:
        gaps = np.isnan(values)
        if not gaps.any():
            return []
        names = np.array(self._numeric)[gaps.any(axis=0)]
        if self.fill is None:
            raise ValueError(
                f"Values are missing in {listing(names)}, first at "
                f"{first_place(index, gaps.any(axis=1))}, and data.missing was error in training."
            )
        np.copyto(values, self.fill, where=gaps)
        return [f"Filled missing values in {listing(names)} with the training median."]


def numeric_block(frame: Frame, date_formats: dict[str, str]) -> Any:
    """Return a new matrix of the numbers and dates in parsed columns, with NaN for gaps."""
    if isinstance(frame, SparseFrame):
        matrix = frame.matrix
        parts = matrix.data.astype(float), matrix.indices.copy(), matrix.indptr.copy()
        return sparse.csr_array(parts, shape=matrix.shape)
    frame = frame.copy(deep=False)
    for name, date_format in date_formats.items():
        frame[name] = as_days(as_labels(frame[name]), date_format)
    return np.array(as_numbers(frame), order="C")
