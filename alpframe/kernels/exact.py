"""All pairs, a tile at a time: exact for any profile, without an N × N matrix."""

from contextlib import AbstractContextManager
from functools import partial

import numpy as np

from alpframe.kernels.operator import Affinity, Operator, Smoothed, with_ones
from alpframe.kernels.profiles import FAINTEST
from alpframe.runtime.hooks import shortcut
from alpframe.runtime.memory import require_floats
from alpframe.runtime.threads import blocks, map_threaded, run_threaded
from alpframe.runtime.types import Array, Matrix

_TILE = 256  # a tile of weights stays in the second-level cache


class ExactOperator(Operator):
    """Weights from the profile, sums from matrix products."""

    def fitting(self) -> AbstractContextManager[None]:
        return self.points.keeping_distances()

    def smooth(self, values: Array, sigma: float, leave_out: bool) -> Smoothed:
        values = with_ones(values)
        sums = self._sum_over_others(values, sigma)
        peak = self.profile.peak
        own_share = peak / (peak + sums[:, -1])
        # Symmetry rules out a shift per row, so the few rows that underflow are done again.
        isolated = np.flatnonzero(sums[:, -1] < FAINTEST)

        def rescue(block: slice) -> None:
            sums[isolated[block]] = self._weigh_others(isolated[block], sigma) @ values

        run_threaded(rescue, self.points.row_blocks(len(isolated), _rows_for_product(values)))
        return Smoothed(sums[:, :-1] / sums[:, -1:], own_share)

    def weights(self, sigma: float) -> Smoothed:
        if shortcut(self, "weights", "smooth") is None:  # a subclass sums in a way of its own
            return super().weights(sigma)
        rows = np.arange(len(self.points))
        others = self._weigh_others(rows, sigma)
        others /= others.sum(axis=1, keepdims=True)
        return Smoothed(others, self.smooth(np.empty((len(rows), 0)), sigma, False).own_share)

    def extend(self, queries: Matrix, values: Array, sigmas: Array) -> Array:
        values = self.points.remember("with ones", partial(with_ones, values), values)
        out = np.empty((len(sigmas), queries.shape[0], values.shape[2] - 1))

        def fill(block: slice) -> None:
            squared = self.points.squared(queries[block])
            for level, sigma in enumerate(sigmas):
                sums = self.profile.weigh_relative(squared, sigma) @ values[level]
                out[level, block] = sums[:, :-1] / sums[:, -1:]

        run_threaded(fill, self.points.row_blocks(queries.shape[0], _rows_for_product(values)))
        return out

    def check_affinity_fits(self) -> None:
        n_rows = len(self.points)
        require_floats(
            2 * n_rows**2,  # the matrix, and a factor of it should the eigenvalues crowd
            f"A dense kernel on {n_rows:,} rows",
            "Use the sparse kernel: kernel=knn.",
        )

    def affinity(self, sigma: float) -> Affinity:
        self.check_affinity_fits()
        matrix = self.points.squared_matrix()

        def weigh(block: slice) -> None:
            matrix[block] = self._weigh(matrix[block], sigma * sigma)

        run_threaded(weigh, blocks(len(matrix), 2**16 // len(matrix)))
        return Affinity(matrix)

    def affinity_sums(
        self, queries: Matrix, values: Array, sigma: float, reach: Array | None, relative: bool
    ) -> Array:
        def sums(block: slice) -> Array:
            squared = self.points.squared(queries[block])
            return self._weigh(squared, sigma * sigma, relative) @ values

        row_blocks = self.points.row_blocks(queries.shape[0], _rows_for_product(values))
        return np.concatenate(list(map_threaded(sums, row_blocks)))

    def _sum_over_others(self, values: Array, sigma: float) -> Array:
        sums = np.zeros_like(values)
        strips = blocks(len(values), _TILE)
        for part in map_threaded(lambda rows: self._sum_strip(rows, values, sigma), strips):
            sums[-len(part) :] += part
        return sums

    def _sum_strip(self, rows: slice, values: Array, sigma: float) -> Array:
        """Weigh each pair of a row in the strip and a later row once, and credit both."""
        later = values[rows.start :]
        sums = np.zeros_like(later)
        own = slice(0, rows.stop - rows.start)
        for tile in blocks(len(later), _TILE):
            columns = slice(rows.start + tile.start, rows.start + tile.stop)
            weights = self.profile.weigh(self.points.squared_among(rows, columns), sigma)
            if tile == own:
                np.fill_diagonal(weights, 0)
            else:
                np.matmul(weights.T, later[own], out=sums[tile])
            sums[own] += weights @ later[tile]
        return sums

    def _weigh_others(self, rows: Array, sigma: float) -> Array:
        squared = self.points.squared_among(rows)
        squared[np.arange(len(rows)), rows] = np.inf
        return self.profile.weigh_relative(squared, sigma)


def _rows_for_product(values: Array) -> int:
    # A block must have enough rows to pay for reading all the values.
    return min(128, 4 * values.shape[-1])
