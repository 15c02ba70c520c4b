"""Turn raw columns into the matrix that estimators see.

The steps, in order: impute missing values, normalise counts, keep the variable genes, clip,
standardise, encode angles, labels and missing indicators, and project on principal components.
Centring would fill a sparse matrix, so before the last step the features are held as the sum of a
matrix ``wide`` (rows, features) and an ``offset`` (features,).
"""

import math
import warnings
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from alpframe.data.blocks import row_blocks, row_view
from alpframe.data.columns.names import match, spellings
from alpframe.data.frames import Frame, SparseFrame, as_frame, dense, ordinary, pick, renamed, take
from alpframe.data.named_rows import with_names
from alpframe.data.parsing.dates import as_days
from alpframe.data.parsing.kinds import as_numbers, typed
from alpframe.data.parsing.labels import as_known, as_labels, as_meant, is_declared
from alpframe.data.parsing.numerals import MISSING, parse_table
from alpframe.data.preprocessing.angles import on_circle
from alpframe.data.preprocessing.components import projected
from alpframe.data.preprocessing.counts import check_counts, look_logged, normalised
from alpframe.data.preprocessing.gaps import HOW_FILLED, Encoded, Gapped, empty_row_notes
from alpframe.data.readers.h5ad import anndata_source
from alpframe.data.readers.source import ReadOptions
from alpframe.data.wording import first_place, listing
from alpframe.runtime.memory import require_floats

# Labels here, but gaps for pandas.read_csv.
_GAPS_IN_PANDAS = (*MISSING, "None", "#NA", "#N/A N/A", "-NaN", "-nan", "1.#IND", "1.#QNAN")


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
    fill, mean, deviation : arrays with an entry for each of ``columns`` that is a number or a date
        ``fill`` replaces gaps; where it is None they are an error.
    standardize : bool
    clip : float or None
        In standard deviations from the mean.
    reading : dict
        How the training file was read, from ``remember_reading``. Under ``declared`` it lists the
        columns whose labels count as they are written.
    count_total : float or None
        For ``data.log_counts``, the total to which each row is scaled before the logarithm.
        ``mean`` and ``deviation`` are then those of the logarithms.
    counts_looked_logged : bool
        Whether the training rows looked like logarithms even before that.
    genes : array of int or None
        For ``data.top_genes`` after ``data.log_counts``, the positions among the numeric columns
        of those that are kept. ``mean`` and ``deviation`` then have entries for these alone.
    angles : dict
        For each periodic column, what ``fit_angle`` found. It becomes a cosine and a sine.
    flagged : list of str
        The columns that also give a missing indicator: a feature that is 1 where they have a gap.
    centre, loadings : arrays or None
        For ``data.pca``, the last step: the result is ``(features - centre) @ loadings``.
    matches_loosely : bool
        Whether a new label may differ from a known one as ``as_meant`` allows. Not in older files.
    imputer : fitted transformer or None
        For ``data.missing=impute``, what fills gaps in place of ``fill``. It takes encoded rows.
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
    count_total: float | None = None
    counts_looked_logged: bool = False
    angles: dict[str, dict[str, float]] = field(default_factory=dict)
    flagged: list[str] = field(default_factory=list)
    genes: np.ndarray | None = None
    centre: np.ndarray | None = None
    loadings: np.ndarray | None = None
    matches_loosely: bool = False
    imputer: Any = None

    @property
    def feature_names(self) -> list[str]:
        """The names of the columns that ``transform`` returns."""
        if self.loadings is not None:
            return [f"PC{i + 1}" for i in range(self.loadings.shape[1])]
        numeric = self._numeric
        return [
            *(numeric if self.genes is None else (numeric[gene] for gene in self.genes)),
            *(f"{part}({name})" for name in self.angles for part in ("cos", "sin")),
            *(f"{name}={label}" for name, labels in self.categories.items() for label in labels),
            *(f"{name} missing" for name in self.flagged),
        ]

    @property
    def source_columns(self) -> list[str]:
        """The column that each feature comes from, before ``data.pca``."""
        numeric = self._numeric
        return [
            *(numeric if self.genes is None else (numeric[gene] for gene in self.genes)),
            *(name for name in self.angles for _ in ("cos", "sin")),
            *(name for name, labels in self.categories.items() for _ in labels),
            *self.flagged,
        ]

    @property
    def reduces(self) -> bool:
        """Whether there are fewer features than columns, so that sparse rows should stay so."""
        return self.loadings is not None or self.genes is not None

    @property
    def encoded_columns(self) -> list[str]:
        """The columns in the order of their encoding: numbers and dates, angles, labels."""
        return [*self._numeric, *self.angles, *self.categories]

    @property
    def blocks(self) -> np.ndarray:
        """For each place of an encoded row, its position in ``encoded_columns``."""
        widths = [*[1] * len(self._numeric), *[2] * len(self.angles)]
        widths += map(len, self.categories.values())
        return np.repeat(np.arange(len(widths)), widths)

    def transform(self, X: Any) -> np.ndarray:
        """Return the features of rows: by name if their columns have names, else by position."""
        return self.transform_fully(X)[0]

    def transform_fully(self, X: Any) -> tuple[np.ndarray, Any, Any, Gapped | None]:
        """Return the features, what they were before ``data.pca``, and the rows with gaps."""
        X, gapped = self.table_of(X), None
        if (values := self._plain_numbers(X)) is not None:
            wide, offset, remarks = self._from_numbers(values, getattr(X, "index", range(len(X))))
        else:
            frame = self._parsed(X)
            wide, offset, remarks = self._before_components(frame)
            remarks += self._unseen_labels(frame) + self._lost_labels(frame)
            gapped = self.gapped(frame)
        for remark in remarks:
            warnings.warn(remark, stacklevel=3)
        features = self._projected(wide, offset)
        if self.loadings is None:
            wide, offset = features, 0.0
        return features, wide, offset, gapped

    def gapped(self, frame: Frame) -> Gapped | None:
        """Return those of some typed rows that have gaps, if any do."""
        is_gap = ordinary(pick(frame, self.columns)).isna().to_numpy()
        rows = np.flatnonzero(is_gap.any(axis=1))
        return Gapped(rows, self._encoded(take(frame, rows))) if len(rows) else None

    def features_of(self, encoded: Encoded) -> np.ndarray:
        """Return the features of encoded rows, with their gaps filled as they stand."""
        own = encoded._replace(values=encoded.values.copy())
        return self._projected(*self._from_encoded(own, range(len(own.values)))[:2])

    def table_of(self, X: Any) -> Any:
        """Return new rows as a data frame if they name their columns, and with NaN where masked."""
        is_one_row = isinstance(X, pd.Series) and X.index.isin(self.columns).any()
        table = with_names([X] if is_one_row and X.index.inferred_type == "string" else X)
        if table is X or not isinstance(table, pd.DataFrame):
            return table
        # Names say nothing if the training rows had none, or if NumPy made them up.
        names = list(map(str, table.columns))
        is_nameless = self.offered[:1] == ["0"] or self.reading.get("named") is False
        is_nameless |= names == [f"f{position}" for position in range(len(names))]
        return table.to_numpy() if is_nameless and not spellings(self.columns, names) else table

    def labels_of(self, column: pd.Series, known: Collection[str]) -> pd.Series:
        """Return a column of labels, spelt as its ``known`` ones were in training."""
        declared = column.name in self.reading.get("declared", ())
        labels = as_known(column, known) if declared else as_labels(column)
        return as_meant(labels, known) if self.matches_loosely else labels

    def _encode(self, frame: Frame) -> np.ndarray:
        """Return the features of typed columns."""
        return self._projected(*self._before_components(frame)[:2])

    def _projected(self, wide: Any, offset: Any) -> np.ndarray:
        if self.loadings is not None:
            return projected(wide, self.centre - offset, self.loadings)
        if not sparse.issparse(wide):
            return wide
        require_floats(math.prod(wide.shape), "data.top_genes", "Lower it, or set data.pca=50.")
        features = wide.toarray()
        features += offset
        return features

    def _before_components(self, frame: Frame) -> tuple[Any, Any, list[str]]:
        """Return the features less an offset, which keeps a sparse matrix sparse, and remarks."""
        if isinstance(frame, SparseFrame) and self.reduces and self._has_only_numbers:
            return self._from_numbers(pick(frame, self.columns).matrix, frame.index)
        encoded = self._encoded(frame)
        remarks = self._fill_gaps(encoded, frame.index) if encoded.gaps.any() else []
        wide, offset, doubts = self._from_encoded(encoded, frame.index)
        return wide, offset, remarks + doubts

    def _encoded(self, frame: Frame) -> Encoded:
        frame = dense(pick(frame, self.columns))
        values = numeric_block(pick(frame, self._numeric), self.date_formats)
        angles = as_numbers(frame[list(self.angles)]) if self.angles else values[:, :0]
        gaps = [np.isnan(values), np.isnan(angles)]
        if self.fill is not None:
            np.copyto(values, self.fill, where=gaps[0])
        parts = [
            on_circle(column, angle, self.standardize)
            for angle, column in zip(self.angles.values(), angles.T, strict=True)
        ]
        for name, known in self.categories.items():
            labels = self.labels_of(frame[name], known)
            parts.append(pd.Index(known).get_indexer(labels)[:, None] == np.arange(len(known)))
            gaps.append(labels.isna().to_numpy()[:, None])
        return Encoded(
            np.hstack([values, *parts]) if parts else values, np.hstack(gaps), self.blocks
        )

    def _from_encoded(self, encoded: Encoded, index: Any) -> tuple[Any, Any, list[str]]:
        """Go on from rows whose gaps are filled, which are overwritten."""
        numbers, others = np.hsplit(encoded.values, [len(self._numeric)])
        values, offset, remarks = self._from_numbers(numbers, index)
        if not (others.shape[1] or self.flagged):
            return values, offset, remarks
        flags = encoded.gaps[:, pd.Index(self.encoded_columns).get_indexer(self.flagged)]
        return np.hstack([values, others, flags]), offset, remarks

    def _from_numbers(self, values: Any, index: Any) -> tuple[Any, Any, list[str]]:
        """Normalise and scale a matrix without gaps; a dense one is overwritten."""
        remarks = []
        if self.count_total is not None:
            check_counts(values, self._numeric, index)
            if not self.counts_looked_logged and look_logged(values):
                remarks.append("These rows look logged already, but the model takes raw counts.")
        return *self._scaled(normalised(values, self.count_total, self.genes)), remarks

    def _scaled(self, values: Any) -> tuple[Any, Any]:
        """Clip and standardise a matrix in place, less an offset if it is sparse."""
        if not sparse.issparse(values):
            return self._scale(values), 0.0
        offset = self._scale(np.zeros(values.shape[1]))
        if self.standardize or self.clip is not None:
            for block in (row_view(values, rows) for rows in row_blocks(values)):
                block.data[:] = self._scale(block.data, block.indices) - offset[block.indices]
        return values, offset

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
            if label in known and not is_declared(frame[name]) and frame[name].isna().any()
        ]

    def _unseen_labels(self, frame: Frame) -> list[str]:
        return [
            f"Labels in {name!r} that no training row has match no category: {listing(unseen)}."
            for name, known in self.categories.items()
            if (unseen := sorted(set(self.labels_of(frame[name], known).dropna()) - set(known)))
        ]

    @property
    def _numeric(self) -> list[str]:
        if not (others := {*self.categories, *self.angles}):
            return self.columns
        return [name for name in self.columns if name not in others]

    @property
    def _has_only_numbers(self) -> bool:
        return not (self.categories or self.date_formats or self.angles or self.flagged)

    def _plain_numbers(self, X: Any) -> np.ndarray | None:
        """Return a copy of rows that need no matching, parsing or filling, which are slow."""
        if not self._has_only_numbers or self.reading.get("na_values"):
            return None
        if isinstance(X, pd.DataFrame) and X.columns.tolist() == self.columns:
            X = X.to_numpy()
        if type(X) is np.ndarray and X.dtype.kind in "fiu" and X.shape[1:] == (len(self.columns),):
            return np.array(X, dtype=float, order="C") if np.isfinite(X).all() else None
        return None

    def _parsed(self, X: Any) -> Frame:
        na_values, declared = (self.reading.get(key, ()) for key in ("na_values", "declared"))
        frame = parse_table(self._needed(X), na_values=na_values, labels=declared)
        if isinstance(frame, SparseFrame):
            return typed(frame) if self._has_only_numbers else dense(frame)
        return frame

    def _needed(self, X: Any) -> Frame:
        if hasattr(X, "obs_names"):
            options = ReadOptions(variable=self.reading.get("variable"), max_gb=math.inf)
            X = next(anndata_source(X, options).chunks)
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

    def _fill_gaps(self, encoded: Encoded, index: pd.Index) -> list[str]:
        """Let the imputer overwrite the medians, if there is one. Say what was filled."""
        gaps: Any = encoded.gaps
        if self.imputer is not None:
            encoded.values[:] = self.imputer.transform(encoded.with_nan())
        else:  # a missing label is no category, and needs no filling
            gaps = gaps[:, : gaps.shape[1] - len(self.categories)]
        if not (names := list(compress(self.encoded_columns, gaps.any(axis=0)))):
            return []
        if self.fill is None:
            raise ValueError(
                f"Values are missing in {listing(names)}, first at "
                f"{first_place(index, gaps.any(axis=1))}, and data.missing was error in training."
            )
        is_imputed = self.imputer is not None
        filled = f"Filled missing values in {listing(names)} {HOW_FILLED[is_imputed]}."
        return [filled, *([] if is_imputed else empty_row_notes(encoded.gaps.all(axis=1)))]


def numeric_block(frame: Frame, date_formats: dict[str, str]) -> Any:
    """Return the numbers and dates in parsed columns: a copy with NaN for gaps, unless sparse."""
    if isinstance(frame, SparseFrame):
        return frame.matrix
    frame = frame.copy(deep=False)
    for name, date_format in date_formats.items():
        frame[name] = as_days(as_labels(frame[name]), date_format)
    return np.array(as_numbers(frame), order="C")
