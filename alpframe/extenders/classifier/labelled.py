"""The training rows' labels, in an order that does not depend on the input's, and their folds."""

from typing import NamedTuple, Self

import numpy as np
from sklearn.utils import check_consistent_length

from alpframe.geometry import Points
from alpframe.geometry.order import canonical_order
from alpframe.geometry.validation import group_codes
from alpframe.runtime.types import Array, Table

N_FOLDS = 5
"""Each fold's model sees four fifths of the rows, and so errs about as the full model does."""


class Labelled(NamedTuple):
    """The training rows whose weight is above zero. Every array has one entry for each."""

    rows: Array
    """Their numbers in the input."""
    codes: Array
    """Their classes, from 0 to ``n_classes`` − 1."""
    weights: Array
    """With a mean of one."""
    groups: Array
    """Equal for rows that must be held out together."""
    n_classes: int

    @classmethod
    def of(cls, points: Points, codes: Array, sample_weight: Table, groups: Table) -> Self:
        """Sort the rows by their values. Without ``groups``, each row is a group of its own."""
        weights = np.broadcast_to(1.0 if sample_weight is None else sample_weight, len(codes))
        keys = [codes, weights.astype(np.float64)]
        if groups is not None:
            check_consistent_length(codes, groups)
            keys.append(group_codes(groups))
        kept = np.flatnonzero(keys[1] > 0)
        points = points if len(kept) == len(codes) else points.take(kept)
        rows = kept[canonical_order(points, *(key[kept] for key in keys))]
        weights = keys[1][rows] / keys[1].max()
        together = np.arange(len(rows)) if groups is None else keys[2][rows]
        return cls(rows, codes[rows], weights / weights.mean(), together, int(codes.max()) + 1)

    def take(self, places: Array) -> Self:
        """Return some of the rows."""
        rows, codes, weights, groups = (part[places] for part in self[:4])
        return type(self)(rows, codes, weights, groups, self.n_classes)

    def log_prior(self) -> Array:
        """Return the logarithm of each class's frequency, with half a row added to each."""
        counts = np.bincount(self.codes, self.weights, self.n_classes) + 0.5
        return np.log(counts / counts.sum())

    def can_be_held_out(self) -> Array:
        """Flag the rows whose class occurs in another group too. No model could learn the rest."""
        pairs = np.unique(self.groups * self.n_classes + self.codes)
        return np.bincount(pairs % self.n_classes, minlength=self.n_classes)[self.codes] > 1

    def folds(self, rng: np.random.Generator) -> Array:
        """Return each row's fold. Whole groups are dealt out, stratified by their first class."""
        _, firsts, members = np.unique(self.groups, return_index=True, return_inverse=True)
        shuffled = rng.permutation(firsts.argsort())  # so that the groups' names do not matter
        dealt = shuffled[np.argsort(self.codes[firsts[shuffled]], kind="stable")]
        return (dealt.argsort() % N_FOLDS)[members]


def effective_size(weights: Array) -> float:
    """Return Kish's effective sample size: how many equal rows the weighted ones are worth."""
    return float(weights.sum() ** 2 / (weights @ weights)) if len(weights) else 0.0
