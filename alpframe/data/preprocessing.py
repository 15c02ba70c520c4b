"""Turn raw columns into the matrix that estimators see."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from alpframe.data.columns import as_labels, as_numbers
from alpframe.data.dataset import as_frame
from alpframe.data.dates import as_days
from alpframe.data.names import match
from alpframe.data.numerals import parse_table
from alpframe.data.wording import first_place, listing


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

    @property
    def feature_names(self) -> list[str]:
        """The names of the columns that ``transform`` returns."""
        indicators = [f"{name}={x}" for name, labels in self.categories.items() for x in labels]
        return [*self._numeric, *indicators]

    def transform(self, X: Any) -> np.ndarray:
        """Return the features of a data frame, matched by name, or of an array, by position."""
        frame = parse_table(self._needed(X), na_values=self.reading.get("na_values", ()))
        features, incomplete = self._encode(frame)
        filled = f"Filled missing values in {listing(incomplete)} with the training median."
        for remark in [filled] * bool(incomplete) + self._unseen_labels(frame):
            warnings.warn(remark, stacklevel=2)
        return features

    def _encode(self, frame: pd.DataFrame) -> tuple[np.ndarray, list[str]]:
        """Return the features of parsed columns, and the columns whose gaps were filled."""
        values = numeric_block(frame[self._numeric], self.date_formats)
        incomplete = self._fill_gaps(values, frame.index)
        if self.clip is not None:
            reach = self.clip * self.deviation
            np.clip(values, self.mean - reach, self.mean + reach, out=values)
        if self.standardize:
            values -= self.mean
            values /= np.where(self.deviation > 0, self.deviation, 1)
        indicators = [
            pd.Index(known).get_indexer(as_labels(frame[name]))[:, None] == np.arange(len(known))
            for name, known in self.categories.items()
        ]
        return np.hstack([values, *indicators]) if indicators else values, incomplete

    def _unseen_labels(self, frame: pd.DataFrame) -> list[str]:
        return [
            f"Labels in {name!r} that no training row has match no category: {listing(unseen)}."
            for name, known in self.categories.items()
            if (unseen := sorted(set(as_labels(frame[name]).dropna()) - set(known)))
        ]

    @property
    def _numeric(self) -> list[str]:
        return [name for name in self.columns if name not in self.categories]

    def _needed(self, X: Any) -> pd.DataFrame:
        frame = as_frame(X)
        if not hasattr(X, "columns"):
            layouts = {len(names): names for names in (self.columns, self.offered)}
            if frame.shape[1] not in layouts:
                raise ValueError(
                    f"Expected rows of {len(self.offered)} values ({listing(self.offered)}); "
                    f"got {frame.shape[1]}."
                )
            frame.columns = layouts[frame.shape[1]]
        return frame[match(self.columns, list(frame.columns))].set_axis(self.columns, axis=1)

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
        return names.tolist()


def numeric_block(frame: pd.DataFrame, date_formats: dict[str, str]) -> np.ndarray:
    """Return a new array of the numbers and dates in parsed columns, with NaN for gaps."""
    frame = frame.copy(deep=False)
    for name, date_format in date_formats.items():
        frame[name] = as_days(as_labels(frame[name]), date_format)
    return np.array(as_numbers(frame), order="C")
