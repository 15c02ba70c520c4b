"""Load a dataset as preprocessed training and test rows."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from alpframe.data.columns import as_numbers, typed
from alpframe.data.dataset import Dataset, digest, load_dataset
from alpframe.data.numerals import MISSING, parse_table
from alpframe.data.options import DataOptions
from alpframe.data.policies import MAX_CATEGORIES, fit_preprocessor
from alpframe.data.preprocessing import Preprocessor
from alpframe.data.rows import report_duplicates, usable_rows
from alpframe.data.wording import counted, first_place, listing


@dataclass(kw_only=True, eq=False)
class Split:
    """Training and test rows, each in the order of the source.

    ``y_*`` is None without a target, 1-D for one target, 2-D for several, and an array of
    strings for class labels. ``*_rows`` are positions in the source, and ``index`` holds the
    source's row labels, such as dates or line numbers. ``groups_train`` holds integer codes.
    """

    X_train: np.ndarray
    y_train: Any
    X_test: np.ndarray
    y_test: Any
    weights_train: np.ndarray | None
    weights_test: np.ndarray | None
    groups_train: np.ndarray | None
    preprocessor: Preprocessor
    feature_names: list[str]
    target_names: list[str]
    train_rows: np.ndarray
    test_rows: np.ndarray
    index: pd.Index
    digest: str
    notes: list[str]

    @property
    def chronological(self) -> bool:
        """Whether every test row follows every training row."""
        return bool(len(self.test_rows) and self.test_rows[0] > self.train_rows[-1])

    def require_target(self) -> None:
        """Raise an error that lists the columns if there is no target."""
        if self.y_train is None:
            raise ValueError(
                "This task needs a target: set data.target to a name, a position or last. "
                f"The columns are {listing(self.preprocessor.offered, 100)}."
            )


def load_split(name: str, params: Mapping[str, Any], options: DataOptions, seed: int) -> Split:
    """Load the dataset ``name``, split it, and preprocess it from its training rows alone."""
    return split_dataset(load_dataset(name, params, seed), options, seed)


def split_dataset(dataset: Dataset, options: DataOptions, seed: int) -> Split:
    """Split and preprocess a checked dataset."""
    dataset = replace(dataset, X=typed(dataset.X), y=typed(dataset.y))
    y, weights, groups = _targets(dataset.y), _weights(dataset), _groups(dataset)
    rows, row_notes = usable_rows(dataset, options)
    is_test = _test_mask(dataset, rows, groups, options, seed)
    train, test = rows[~is_test], rows[is_test]
    if len(train) < 2:
        problem = (
            f"Only {len(train)} of {counted(len(dataset.X), 'row')} would be left for training, "
            "and it takes two. Give more rows or lower data.test_size."
        )
        raise ValueError(" ".join([problem, *dataset.notes, *row_notes]))
    training, testing = dataset.X.iloc[train], dataset.X.iloc[test]
    preprocessor, column_notes = fit_preprocessor(training, options, dataset._reading)
    notes = [*dataset.notes, *row_notes, *column_notes, *preprocessor._unseen_labels(testing)]
    if dataset.test_rows is not None and not _uses_own_split(dataset, options):
        notes.append(
            "Pooled the dataset's own test rows with the rest (data.split, data.test_size)."
        )
    notes += report_duplicates(training[preprocessor.columns], dataset.y.iloc[train])
    return Split(
        X_train=preprocessor._encode(training)[0],
        y_train=_take(y, train),
        X_test=preprocessor._encode(testing)[0],
        y_test=_take(y, test),
        weights_train=_take(weights, train),
        weights_test=_take(weights, test),
        groups_train=_take(groups, train),
        preprocessor=preprocessor,
        feature_names=preprocessor.feature_names,
        target_names=list(dataset.y.columns),
        train_rows=train,
        test_rows=test,
        index=dataset.X.index,
        digest=digest(dataset),
        notes=notes,
    )


def _take(values: np.ndarray | None, rows: np.ndarray) -> np.ndarray | None:
    return None if values is None else values[rows]


def _uses_own_split(dataset: Dataset, options: DataOptions) -> bool:
    return dataset.test_rows is not None and options.split == "auto" and options.test_size > 0


def _test_mask(
    dataset: Dataset, rows: np.ndarray, groups: np.ndarray | None, options: DataOptions, seed: int
) -> np.ndarray:
    if _uses_own_split(dataset, options):
        return np.isin(rows, dataset.test_rows)
    n_test = max(1, round(options.test_size * len(rows))) if options.test_size else 0
    if options.split == "chronological":
        return np.arange(len(rows)) >= len(rows) - n_test
    # Without groups each row is its own group. Whole groups are drawn until there are enough.
    codes = np.arange(len(rows)) if groups is None else pd.factorize(groups[rows])[0]
    sizes = np.bincount(codes)
    if groups is not None and len(sizes) == 1 and n_test:
        raise ValueError("All rows are in one group, so none can be held out; check data.groups.")
    order = np.random.default_rng(seed).permutation(len(sizes))[:-1]
    drawn_before = np.cumsum(sizes[order]) - sizes[order]
    return np.isin(codes, order[drawn_before < n_test])


def _targets(y: pd.DataFrame) -> np.ndarray | None:
    text = y.select_dtypes(exclude=float)
    if not text.shape[1]:
        values = y.to_numpy(dtype=float)
        return None if not y.shape[1] else values[:, 0] if y.shape[1] == 1 else values
    if y.shape[1] > 1:
        raise ValueError(
            f"Several targets must all be numbers, but {listing(text.columns)} holds text. "
            "A text target must be the only one in data.target."
        )
    labels = y.iloc[:, 0]
    if labels.nunique() > max(MAX_CATEGORIES, len(labels) / 2):
        raise ValueError(
            f"The target {labels.name!r} is text, such as {labels.dropna().iloc[0]!r}, with "
            f"{labels.nunique():,} labels in {len(labels):,} rows: too many to be classes."
        )
    return labels.to_numpy(dtype=object).astype(str)


def _weights(dataset: Dataset) -> np.ndarray | None:
    if not dataset.sample_weight.shape[1]:
        return None
    weights = as_numbers(parse_table(dataset.sample_weight))[:, 0]
    if not (weights >= 0).all():
        raise ValueError(
            f"The weight {dataset.sample_weight.columns[0]!r} is missing or negative at "
            f"{first_place(dataset.X.index, ~(weights >= 0))}. Give 0 to leave a row out."
        )
    return weights


def _groups(dataset: Dataset) -> np.ndarray | None:
    if not dataset.groups.shape[1]:
        return None
    labels = dataset.groups.iloc[:, 0].astype("string").str.strip()
    codes = pd.factorize(labels.mask(labels.isin(MISSING)))[0]
    if (codes < 0).any():
        raise ValueError(
            f"The group {dataset.groups.columns[0]!r} is missing at "
            f"{first_place(dataset.X.index, codes < 0)}. Give every row a group."
        )
    return codes
