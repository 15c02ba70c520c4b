"""Load a dataset as preprocessed training and test rows."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from alpframe.data.dataset import Dataset
from alpframe.data.frames import Frame, SparseFrame, pick, take
from alpframe.data.handicaps import fewer_rows, noisier_targets
from alpframe.data.loading import digest, load_dataset
from alpframe.data.options import DataOptions
from alpframe.data.parsing.kinds import typed
from alpframe.data.parsing.labels import case_notes, label_type
from alpframe.data.preprocessing.angles import periods_of
from alpframe.data.preprocessing.annotations import (
    coordinates_of,
    groups_of,
    targets_of,
    weights_of,
)
from alpframe.data.preprocessing.column_fates import label_columns
from alpframe.data.preprocessing.distances import distance_preprocessor, distances_among
from alpframe.data.preprocessing.fitting import fit_preprocessor
from alpframe.data.preprocessing.gaps import MOST_ENCODED, Gapped
from alpframe.data.preprocessing.missing_codes import missing_code_notes
from alpframe.data.preprocessing.preprocessor import Preprocessor
from alpframe.data.preprocessing.usable_rows import (
    report_duplicates,
    usable_rows,
    warn_of_copies,
)
from alpframe.data.wording import counted, listing

# A model with intervals keeps so many training rows, to tell what a gap might have held.
_DONOR_ROWS, _DONOR_CELLS = 2000, 2**19
_TIME_BLOCKS = 32


@dataclass(kw_only=True, eq=False)
class Split:
    """Training and test rows, each in the order of the source.

    ``y_*`` is None without a target, 1-D for one target, 2-D for several, and an array of
    strings for class labels, which were of ``label_type`` in the source. ``*_rows`` are positions
    in the source, and ``index`` holds the source's row labels, such as dates or line numbers.
    ``groups_train`` holds integer codes. ``own_split`` says that the dataset chose the test rows.

    ``ids`` names each row of the source, if anything does. ``labelled`` flags the training rows
    that have a target, if some do not; those hold NaN or "". ``coordinates_*`` are the columns in
    ``data.coordinates``. Where the features are distances, ``test_distances`` has those among the
    test rows, if the source does. ``name`` is what the source calls itself, if anything.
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
    own_split: bool = False
    ids: pd.Series | None = None
    labelled: np.ndarray | None = None
    coordinates_train: np.ndarray | None = None
    coordinates_test: np.ndarray | None = None
    test_distances: np.ndarray | None = None
    name: str = ""
    label_type: type = str
    gapped_test: Gapped | None = None
    _donors: Frame = field(default=None, repr=False)
    # The typed training rows, where ``X_train`` holds only their principal components.
    _training: Frame = field(default=None, repr=False)

    @property
    def chronological(self) -> bool:
        """Whether every test row follows every training row."""
        return bool(len(self.test_rows) and self.test_rows[0] > self.train_rows[-1])

    def wide_rows(self, positions: np.ndarray) -> tuple[Any, Any]:
        """Return ``wide`` and ``offset``, as ``transform_fully`` does, of some training rows."""
        if self._training is None:
            return self.X_train[positions], 0.0
        return self.preprocessor._before_components(self._training.take(positions))[:2]

    def donors(self) -> np.ndarray | None:
        """Return a shuffled sample of the encoded training rows, unless they are too wide."""
        return None if self._donors is None else self.preprocessor._encoded(self._donors).with_nan()

    def require_target(self) -> None:
        """Raise an error that lists the columns if there is no target."""
        if self.y_train is None:
            raise ValueError(
                "This task needs a target: set data.target to a name, a position or last. "
                f"The columns are {listing(self.preprocessor.offered, 100)}."
            )


def load_split(
    name: str,
    params: Mapping[str, Any],
    options: DataOptions,
    seed: int,
    *,
    for_map: bool = False,
    id_column: Any = None,
    distances: bool = False,
    imputer: Any = None,
) -> Split:
    """Load the dataset ``name``, split it, and preprocess it from its training rows alone.

    ``for_map`` trains on every row, with or without a target. ``id_column`` is a column that
    names the rows. With ``distances``, column j holds each row's distance to row j.
    ``data.missing=impute`` fits a copy of ``imputer``, an :class:`alpframe.ExtenderImputer`.
    """
    dataset = _loaded(name, params, options, seed, for_map, id_column, distances)
    return split_dataset(
        dataset, options, seed, for_map=for_map, distances=distances, imputer=imputer
    )


def dataset_digest(
    name: str,
    params: Mapping[str, Any],
    options: DataOptions,
    seed: int,
    *,
    for_map: bool = False,
    id_column: Any = None,
    distances: bool = False,
) -> str:
    """Return the digest that ``load_split`` would give, without splitting or preprocessing."""
    return digest(_typed(_loaded(name, params, options, seed, for_map, id_column, distances)))


def _loaded(
    name: str,
    params: Mapping[str, Any],
    options: DataOptions,
    seed: int,
    for_map: bool,
    id_column: Any,
    distances: bool,
) -> Dataset:
    return load_dataset(
        name,
        params,
        seed,
        id_column=id_column,
        coordinates=options.coordinates,
        prefer_components=for_map
        and not (options.log_counts or options.top_genes or options.pca or distances),
    )


def _typed(dataset: Dataset) -> Dataset:
    return replace(dataset, X=typed(dataset.X), y=typed(dataset.y))


def split_dataset(
    dataset: Dataset,
    options: DataOptions,
    seed: int,
    *,
    for_map: bool = False,
    distances: bool = False,
    imputer: Any = None,
) -> Split:
    """Split and preprocess a checked dataset."""
    dataset = _typed(dataset)
    options = replace(options, test_size=0) if for_map else options
    y, weights, groups = targets_of(dataset.y), weights_of(dataset), groups_of(dataset)
    rows, row_notes = usable_rows(
        dataset, options, seed, need_target=not for_map, may_lack_some=not distances
    )
    train, test = _train_and_test(dataset, rows, groups, options, seed)
    if len(train) < 2:
        problem = (
            f"Only {len(train)} of {counted(len(dataset.X), 'row')} would be left for training, "
            "and it takes two. Give more rows or lower data.test_size."
        )
        raise ValueError(" ".join([problem, *dataset.notes, *row_notes]))
    if options.target_noise:  # before the sample, so that a row has the same noise in each
        y, noise_note = noisier_targets(y, train, weights, options.target_noise, seed)
        row_notes.append(noise_note)
    in_time_order = _in_time_order(dataset, options, train, test)
    train, sample_notes = fewer_rows(
        train, options.train_rows, y, seed, in_time_order=in_time_order
    )
    row_notes += sample_notes
    training, testing = take(dataset.X, train), take(dataset.X, test)
    if not (options.pca or options.top_genes):
        training, testing = _as_floats(training), _as_floats(testing)
    if distances:
        preprocessor, column_notes = distance_preprocessor(dataset, rows, train, options)
        X_train = preprocessor._encode(training)
    else:
        reading, names = dataset._reading, (list(dataset.X.columns), list(dataset.y.columns))
        periods, period_notes = periods_of(options.periodic, *names, reading)
        by_time = in_time_order and options.time_blocks
        together = held_together(_take(groups, train), len(train), by_time)
        # Where every row is filled at once, its group's other rows are there to go by.
        fit_imputer = _imputing(options, imputer, None if for_map else together)
        preprocessor, X_train, column_notes = fit_preprocessor(
            training, _take(y, train), options, reading, periods, for_map, fit_imputer
        )
        column_notes += period_notes
    notes = [*dataset.notes, *row_notes, *column_notes, *preprocessor._unseen_labels(testing)]
    classes = {name: dataset.y[name].dropna().unique() for name in label_columns(dataset.y)}
    notes += case_notes(preprocessor.categories | classes)
    notes += missing_code_notes([dataset.X, dataset.y])
    if dataset.test_rows is not None and not _uses_own_split(dataset, options):
        notes.append(
            "Pooled the dataset's own test rows with the rest (data.split, data.test_size)."
        )
    used = pick(training, preprocessor.columns)
    notes += report_duplicates(used, take(dataset.y, train), scored=not for_map)
    tested = pick(testing, preprocessor.columns), take(dataset.y, test)
    warn_of_copies((used, take(dataset.y, train)), tested, _uses_own_split(dataset, options))
    n_lacking = dataset.y.isna().to_numpy(dtype=bool)[train].sum(axis=1)
    labelled = n_lacking < (1 if distances else max(dataset.y.shape[1], 1))
    if n_partial := int(np.count_nonzero(n_lacking[labelled])):
        notes.append(
            f"Kept {counted(n_partial, 'row')} with some of the targets, to train those. "
            "Only rows that have them all can be test rows."
        )
    if not labelled.all():
        notes.append(f"Kept {counted((~labelled).sum(), 'row')} with no target.")
    coordinates_train, coordinates_test = coordinates_of(dataset, train, test)
    return Split(
        X_train=X_train,
        y_train=_take(y, train),
        X_test=preprocessor._encode(testing),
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
        own_split=_uses_own_split(dataset, options),
        ids=dataset._ids,
        labelled=None if labelled.all() else labelled,
        coordinates_train=coordinates_train,
        coordinates_test=coordinates_test,
        test_distances=distances_among(dataset, test) if distances else None,
        name=dataset._name,
        label_type=str if y is None or dataset._text_target else label_type(y),
        gapped_test=None if distances else preprocessor.gapped(testing),
        _donors=None if distances else _donors(used, len(preprocessor.blocks)),
        _training=used if options.pca else None,
    )


def held_together(groups: np.ndarray | None, n_rows: int, by_time: bool) -> np.ndarray | None:
    """Return the groups or else, ``by_time``, a number for each run of consecutive rows.

    Shuffled folds would let the days on either side of a held-out day vouch for it.
    """
    return np.arange(n_rows) * _TIME_BLOCKS // n_rows if groups is None and by_time else groups


def _imputing(options: DataOptions, imputer: Any, groups: np.ndarray | None) -> Any:
    """Return what fits the imputer to encoded rows and their blocks, if one is asked for."""
    if options.missing != "impute":
        return None
    if imputer is None:
        raise ValueError('missing="impute" needs the argument imputer=alpframe.ExtenderImputer().')
    return lambda X, blocks: deepcopy(imputer).set_params(blocks=blocks).fit(X, groups=groups)


def _donors(X: Frame, width: int) -> Frame | None:
    count = min(_DONOR_ROWS, _DONOR_CELLS // width)
    rows = np.random.default_rng(0).choice(len(X), min(count, len(X)), replace=False)
    return take(X, rows) if width <= MOST_ENCODED else None


def _as_floats(X: Frame) -> pd.DataFrame:
    return typed(X.to_frame()) if isinstance(X, SparseFrame) else X


def _take(values: np.ndarray | None, rows: np.ndarray) -> np.ndarray | None:
    return None if values is None else values[rows]


def _uses_own_split(dataset: Dataset, options: DataOptions) -> bool:
    return dataset.test_rows is not None and options.split == "auto" and options.test_size > 0


def _in_time_order(
    dataset: Dataset, options: DataOptions, train: np.ndarray, test: np.ndarray
) -> bool:
    is_dated = dataset.X.index.dtype.kind == "M"
    return options.split == "chronological" or bool(is_dated and len(test) and test[0] > train[-1])


def _train_and_test(
    dataset: Dataset, rows: np.ndarray, groups: np.ndarray | None, options: DataOptions, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Split the rows that have all targets. The others train, unless they belong with test rows."""
    is_whole = dataset.y.notna().all(axis=1).to_numpy(dtype=bool)[rows]
    test = rows[is_whole][_test_mask(dataset, rows[is_whole], groups, options, seed)]
    if _uses_own_split(dataset, options):
        is_held = np.isin(rows, dataset.test_rows)
    elif options.split == "chronological":
        is_held = rows >= test.min(initial=len(dataset.X))
    else:
        is_held = np.isin(rows, test) if groups is None else np.isin(groups[rows], groups[test])
    return rows[~is_held], test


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
