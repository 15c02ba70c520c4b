"""Load a dataset as preprocessed training and test rows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from alpframe.data.dataset import Dataset, digest, load_dataset
from alpframe.data.options import DataOptions
from alpframe.data.preprocessing import Preprocessor, fit_preprocessor


@dataclass(eq=False)
class Split:
    """Training and test rows, each in the order of the source.

    ``y_*`` is None without a target, 1-D for one target and 2-D for several. ``*_rows`` are
    positions in the source, and ``index`` holds the source's row labels, such as dates.
    """

    X_train: np.ndarray
    y_train: Any
    X_test: np.ndarray
    y_test: Any
    preprocessor: Preprocessor
    feature_names: list[str]
    target_names: list[str]
    train_rows: np.ndarray
    test_rows: np.ndarray
    index: pd.Index
    digest: str
    notes: list[str]

    def require_target(self) -> None:
        """Raise an error that lists the columns if there is no target."""
        if self.y_train is None:
            raise ValueError(
                "This task needs a target: set data.target to one of "
                f"{', '.join(self.preprocessor.columns)}."
            )


def load_split(name: str, params: dict[str, Any], options: DataOptions, seed: int) -> Split:
    """Load the dataset ``name``, split it, and preprocess it from its training rows alone."""
    dataset = load_dataset(name, params, seed)
    is_test = _test_mask(dataset, options, seed)
    train, test = np.flatnonzero(~is_test), np.flatnonzero(is_test)
    if len(train) < 2:
        raise ValueError(
            f"Only {len(train)} of {len(is_test)} rows are left for training, and it takes two. "
            "Give more rows or lower data.test_size."
        )
    preprocessor = fit_preprocessor(dataset.X.iloc[train], options)
    X = preprocessor.transform(dataset.X)
    y = dataset.y.to_numpy(dtype=float)
    y = y[:, 0] if y.shape[1] == 1 else y
    return Split(
        X_train=X[train],
        y_train=y[train] if y.size else None,
        X_test=X[test],
        y_test=y[test] if y.size else None,
        preprocessor=preprocessor,
        feature_names=preprocessor.feature_names,
        target_names=list(dataset.y.columns),
        train_rows=train,
        test_rows=test,
        index=dataset.X.index,
        digest=digest(dataset),
        notes=list(dataset.notes),
    )


def _test_mask(dataset: Dataset, options: DataOptions, seed: int) -> np.ndarray:
    n_rows = len(dataset.X)
    n_test = max(1, round(options.test_size * n_rows))
    is_test = np.zeros(n_rows, dtype=bool)
    if options.split == "auto" and dataset.test_rows is not None:
        is_test[dataset.test_rows] = True
    elif options.split == "chronological":
        is_test[-n_test:] = True
    else:
        is_test[np.random.default_rng(seed).permutation(n_rows)[:n_test]] = True
    return is_test
