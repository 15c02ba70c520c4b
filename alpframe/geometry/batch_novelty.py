"""Flag groups of new rows that depart from the training rows more than held-out ones do.

``departures.py`` measures the departure. This file sets its threshold, and bounds time and memory:
a sample stands for a large batch, and very many features are folded into a count sketch (Charikar,
Chen and Farach-Colton, 2002), which keeps lengths on average. With 40 features, 100,000 new rows
take 6 CPU seconds and a million 27, in under 0.5 GB. A class of under a thousandth of so large a
batch can be missed.

Shapes: n rows, d features, p components, and q columns for what the components discard.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from sklearn.utils.extmath import row_norms

from alpframe.geometry.departures import (
    GROUP,
    LARGEST_GROUP,
    Comparison,
    Departures,
    group_means,
    principal_axes,
)
from alpframe.geometry.points import Points, densify
from alpframe.geometry.validation import group_codes
from alpframe.runtime.threads import map_threaded
from alpframe.runtime.types import Array, Matrix

FEWEST_ROWS = 50
"""Distinct rows, new or training. Among fewer, every row's group is much of the batch."""
CALIBRATION_ROWS = 3000
"""Training rows from which the threshold is learnt."""

_COMPONENTS = 30  # in which neighbours are sought: the usual number for cells
_HELD_OUT_QUANTILE = 0.97  # so about 3 % of rows like the training rows are flagged
# A batch effect differs from type to type, so the threshold also stays a margin above most of the
# rows that match training rows. From 1.2 to 1.6, false alarms across batches fall from 7 % to 4 %,
# and the share of an unseen class that is found from 71 % to 65 %.
_MATCHED_QUANTILE, _MARGIN = 0.9, 1.4
# The matched rows' median ratio, over the threshold, is 0.05 to 1 within a batch and 1 to 20 across
# two. Taking off a shift that is not there does little harm, but reporting one would mislead.
_MAY_BE_SHIFTED, _IS_SHIFTED = 0.8, 1.1

# These bound time and memory: new rows, training rows, and q.
_SAMPLE_ROWS, _REFERENCE_ROWS, _SKETCH_COLUMNS = 10_000, 20_000, 2048
_FARTHEST = 1e8  # in units of the training rows' spread, so that squares fit in single precision
_SAME_HASH = 1e-10  # above a hash's rounding, yet only one in 10,000 of a million rows collides
_LEAST_NOISE, _LEAST_THRESHOLD = 1e-12, 1e-3  # both are divisors, and zero in noise-free data


class Features(NamedTuple):
    """The rows ``matrix + offset``, of shape (n, d). The offset lets the matrix stay sparse."""

    matrix: Matrix
    offset: Any = 0.0


@dataclass(eq=False)
class BatchNovelty:
    """What is kept of the training rows. Model files store the fields by name."""

    centre: Array
    axes: Array
    """(d, p), orthonormal."""
    unit: float
    """The training rows' spread, in which all lengths are measured."""
    reference: Array
    """(n, p): the components of distinct training rows."""
    noise: float = 0.0
    """The median squared residual of a held-out training row."""
    threshold: float = 0.0
    """The ratio of a group's shared departure to its noise, above which it is novel."""

    @classmethod
    def fit(
        cls,
        sample: Features,
        X: Array,
        pca: tuple[Array, Array] | None = None,
        groups: Array | None = None,
    ) -> "BatchNovelty | None":
        """Learn from the training rows ``X``, or return None if too few are distinct.

        ``sample`` holds up to ``CALIBRATION_ROWS`` of them. If ``X`` holds principal components,
        ``pca`` is their centre and axes, and ``sample`` has the features before them. ``groups``
        are those of the sample's rows.
        """
        if pca is None:
            centre = X.mean(axis=0)
            axes = principal_axes(sample.matrix - centre, _COMPONENTS)
            components = X @ axes - centre @ axes
        else:
            centre, axes = pca[0], np.ascontiguousarray(pca[1][:, :_COMPONENTS])
            components = X[:, :_COMPONENTS]
        unit = float(np.sqrt(np.mean(components**2))) or 1.0
        components = components / unit
        kept = _smallest_distinct(_hashes(components), _REFERENCE_ROWS)
        fitted = cls(centre, axes, unit, components[kept].astype(np.float32))
        rows = fitted._sample([sample])
        if len(rows) < FEWEST_ROWS:
            return None
        halves = fitted._halves(sample, groups) or [rows[::2], rows[1::2]]
        fitted.noise, fitted.threshold = _calibrate(halves, axes.shape[1])
        return fitted

    def survey(self, pieces: Iterable[Features]) -> "Batch | None":
        """Look at all new rows once, or return None if too few are distinct."""
        rows = self._sample(pieces)
        if len(rows) < FEWEST_ROWS:
            return None
        comparison = Comparison(self.reference, rows)
        found, is_shifted = self._beyond_any_shift(comparison)
        threshold = max(self.threshold, _MARGIN * found.of_matched(_MATCHED_QUANTILE))
        new_axes = self._sketch() @ comparison.new_axes
        new_axes -= self.axes @ (self.axes.T @ new_axes)
        axes = np.hstack([self.axes, new_axes])
        return Batch(self, axes, comparison.places, found.ratios / threshold, is_shifted)

    def project(self, rows: Features, axes: Matrix) -> Array:
        """Return the centred rows' coordinates along the columns of ``axes``."""
        along = densify(rows.matrix @ axes).astype(float, copy=False)
        along += (rows.offset - self.centre) @ axes
        along /= self.unit
        return np.clip(along, -_FARTHEST, _FARTHEST, out=along)

    def _beyond_any_shift(self, comparison: Comparison) -> tuple[Departures, bool]:
        """Return the departures less what the whole batch shares, and whether that is much."""
        found = comparison.departures(self.noise)
        is_mostly_novel = np.median(found.ratios) > self.threshold
        if is_mostly_novel and (shift := comparison.distant_shift(found)) is not None:
            return comparison.beyond_shift(self.noise, shift), True
        typical = found.of_matched(0.5) / self.threshold
        if typical > _MAY_BE_SHIFTED:
            return comparison.beyond_shift(self.noise), typical > _IS_SHIFTED
        return found, False

    def _halves(self, sample: Features, groups: Array | None) -> list[Array] | None:
        """Deal whole groups to two halves, if there are groups and each half has rows enough."""
        if groups is None or not np.ptp(groups):
            return None
        side = group_codes(groups) % 2
        parts = (Features(sample.matrix[side == half], sample.offset) for half in range(2))
        halves = [self._sample([part]) for part in parts]
        return halves if 2 * min(map(len, halves)) >= FEWEST_ROWS else None

    def _sample(self, pieces: Iterable[Features]) -> Array:
        """Return (n, p + q): the distinct rows with the smallest hashes (a bottom-k sample).

        So the sample depends on neither the rows' order nor how they are cut into pieces.
        """
        # In a denser sample, even the largest group would lie within one gap between training
        # rows, and share that gap as its departure.
        count = min(_SAMPLE_ROWS, len(self.reference) * LARGEST_GROUP // GROUP)
        sketch = self._sketch()
        sketched_axes = (sketch.T @ self.axes).T
        hashes, rows = np.empty(0), np.empty((0, sum(sketched_axes.shape)), np.float32)
        for matrix, offset in pieces:
            components = self.project(Features(matrix, offset), self.axes)
            hashes = np.append(hashes, _hashes(components))
            kept = _smallest_distinct(hashes, count)
            is_new = kept >= len(rows)
            new = kept[is_new] - len(rows)
            discarded = self.project(Features(matrix[new], offset), sketch)
            discarded -= components[new] @ sketched_axes
            merged = np.empty((len(kept), rows.shape[1]), np.float32)
            merged[~is_new] = rows[kept[~is_new]]
            merged[is_new, : len(sketched_axes)] = components[new]
            merged[is_new, len(sketched_axes) :] = discarded
            hashes, rows = hashes[kept], merged
        return rows

    def _sketch(self) -> Matrix:
        """Return (d, q), which adds each feature with a random sign to one of q columns."""
        d, p = self.axes.shape
        if d == p:  # nothing is discarded
            return sparse.csr_array((d, 0))
        signs = np.random.default_rng(0).choice([-1.0, 1.0], d)
        return sparse.csr_array((signs, (np.arange(d), np.arange(d) % _SKETCH_COLUMNS)))


@dataclass(eq=False)
class Batch:
    """The new rows as a whole, against which each of them is scored."""

    training: BatchNovelty
    axes: Array
    places: Points
    """A sample of the new rows, along ``axes``."""
    ratios: Array
    """For each of those, in units of the threshold."""
    is_shifted: bool
    """Whether the whole batch departs in one way, which the ratios then leave out."""

    def score(self, rows: Features) -> Array:
        """Return a score for each of the batch's rows: above 1, its group is novel."""
        places = self.training.project(rows, self.axes)
        return np.sqrt(group_means(self.places, self.ratios, places))


def _calibrate(halves: list[Array], p: int) -> tuple[float, float]:
    """Return the noise and the threshold, from each half of the rows taken as the other's batch."""

    def compare(half: int) -> tuple[Comparison, Array]:
        known, held_out = halves[half], halves[1 - half]
        # Components fit their own rows too well, so each half learns them anew.
        centre = known.mean(axis=0)
        known, held_out = known - centre, held_out - centre
        axes = principal_axes(known, p)
        components = held_out @ axes
        discarded = held_out - components @ axes.T if known.shape[1] > p else held_out[:, :0]
        comparison = Comparison(known @ axes, np.hstack([components, discarded]))
        return comparison, row_norms(comparison.residuals()[0], squared=True)

    comparisons, squares = zip(*map_threaded(compare, range(2)), strict=True)
    noise = max(float(np.median(np.concatenate(squares))), _LEAST_NOISE)

    def scores(half: Comparison) -> Array:
        return group_means(half.places, half.departures(noise).ratios, half.places.X)

    ratios = np.concatenate(list(map_threaded(scores, comparisons)))
    return noise, max(float(np.quantile(ratios, _HELD_OUT_QUANTILE)), _LEAST_THRESHOLD)


def _hashes(components: Array) -> Array:
    """Hash rows to [0, 1) by a random projection, so that rounding errors hardly move a hash."""
    return components @ np.random.default_rng(0).uniform(50, 100, components.shape[1]) % 1


def _smallest_distinct(hashes: Array, count: int) -> Array:
    """Return the positions of the ``count`` smallest distinct hashes, in rising order."""
    order = np.argsort(hashes, kind="stable")
    return order[np.diff(hashes[order], prepend=-1) > _SAME_HASH][:count]
