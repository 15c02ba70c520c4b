"""Make the training side of a split harder, for curves: fewer rows, or noisier targets."""

import warnings

import numpy as np
import pandas as pd

# Streams apart from those of the split and of max_rows, so that no draw tells of another.
_SAMPLE_STREAM, _NOISE_STREAM = 2, 3


def fewer_rows(
    train: np.ndarray, count: int | None, y: np.ndarray | None, seed: int, *, in_time_order: bool
) -> tuple[np.ndarray, list[str]]:
    """Return ``count`` of the positions ``train``, in their order, and a note.

    They are the start of one ranking of the rows, so a smaller sample lies inside a larger one.
    Groups play no part: the split has kept them apart, and inner folds need several.
    """
    if count is None or count == len(train):
        return train, []
    if count > len(train):
        warnings.warn(
            f"data.train_rows asks for {count:,} rows, but only {len(train):,} can train. "
            "The run uses those.",
            stacklevel=3,
        )
        return train, []
    if in_time_order:
        ranked, how = train[::-1], "the latest"
    else:
        ranked, how = np.random.default_rng([seed, _SAMPLE_STREAM]).permutation(train), "by seed"
        if y is not None and y.dtype.kind != "f":
            ranked, how = ranked[_stratified(y[ranked])], "by seed and class"
    note = f"Trained on {count:,} of {len(train):,} training rows, {how} (data.train_rows)."
    return np.sort(ranked[: int(count)]), [note]


def _stratified(labels: np.ndarray) -> np.ndarray:
    """Return an order that starts with a row of each class, and then keeps their shares."""
    classes = pd.Series(labels).groupby(labels)
    return np.argsort((classes.cumcount() / classes.transform("size")).to_numpy(), kind="stable")


def noisier_targets(
    y: np.ndarray | None, train: np.ndarray, weights: np.ndarray | None, share: float, seed: int
) -> tuple[np.ndarray, str]:
    """Return all rows' targets, with Gaussian noise on those of ``train``, and a note.

    A seed gives each row one draw, which ``share`` only scales, so a curve over it is smooth.
    """
    if y is None or y.dtype.kind != "f":
        raise ValueError(
            "data.target_noise needs a target of numbers, but "
            f"{'there is none' if y is None else 'this one holds classes'}. Leave the key out."
        )
    counted = train if weights is None else train[weights[train] > 0]
    draws = np.random.default_rng([seed, _NOISE_STREAM]).standard_normal(y.shape)
    noisy = y.copy()
    noisy[train] += share * np.nanstd(y[counted], axis=0) * draws[train]
    note = f"Added noise of {share:g} standard deviations to the training targets"
    return noisy, f"{note} (data.target_noise)."
