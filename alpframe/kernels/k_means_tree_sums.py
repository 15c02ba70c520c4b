"""Gaussian sums over the k-means tree: by row in the nearest clusters, and else by cluster."""

import numpy as np

from alpframe.geometry.distinct import sum_by_label
from alpframe.geometry.k_means_tree import Layer, Visit, visit_layers
from alpframe.kernels.exponential import LOG2_E, exp2, smallest
from alpframe.runtime.compiled import compiled
from alpframe.runtime.threads import blocks, run_threaded
from alpframe.runtime.types import Array

_BLOCK_ROWS = 256


def layer_totals(layers: list[Layer], values: Array) -> list[Array]:
    """Sum values, (rows, columns) in the PCA tree's order, over the clusters of each layer."""
    return [sum_by_label(layer.of_row, values) for layer in layers]


def sum_layers(
    layers: list[Layer],
    totals: list[Array],
    rate: float,
    n_opened: int,
    rows: Array,
    own_values: Array | None = None,
) -> Array:
    """Return the weighted sums around each row, from each layer's ``totals`` of some values.

    The values' last column is ones. With ``own_values`` the rows are the tree's, and each is left
    out of its sums. One more column then holds the factor that makes the sums relative to the
    weight that the row had itself.
    """
    n_columns = totals[0].shape[1]
    out = np.empty((len(rows), n_columns + 1))

    def fill(block: slice) -> None:
        own = np.arange(block.start, 0 if own_values is None else block.stop)
        visits = visit_layers(layers, rows[block], own, n_opened)
        shifts = np.full(block.stop - block.start, np.inf)
        for layer, seen in zip(layers, visits, strict=True):
            _add_variances(layer, seen, shifts)
        sums = np.zeros((len(shifts), n_columns))
        if own_values is not None:  # copies are summed apart, so that the own value cancels exactly
            sums += totals[-1][layers[-1].of_row[block]] - own_values[block]
            shifts[sums[:, -1] > 0] = 0
        for layer, seen, columns in zip(layers, visits, totals, strict=True):
            _add_sums(layer, seen, columns, rate, shifts, sums)
        with np.errstate(over="ignore"):
            out[block, :-1], out[block, -1] = sums, np.exp(-rate * shifts)

    run_threaded(fill, blocks(len(rows), _BLOCK_ROWS))
    return out


@compiled
def _add_variances(layer: Layer, seen: Visit, shifts: Array) -> None:
    """Turn d² to centres into mean d² to their rows, and lower ``shifts`` to the smallest."""
    for above in range(len(layer.origins)):
        variances = layer.variances[layer.bounds[above] : layer.bounds[above + 1]]
        for entry in range(seen.firsts[above], seen.firsts[above + 1]):
            query, place = seen.queries[entry], seen.places[entry]
            line = seen.squared[place : place + len(variances)]
            for j in range(len(line)):
                line[j] += variances[j]
            shifts[query] = min(shifts[query], smallest(line))


@compiled
def _add_sums(
    layer: Layer, seen: Visit, totals: Array, rate: float, shifts: Array, sums: Array
) -> None:
    for above in range(len(layer.origins)):
        queries = seen.queries[seen.firsts[above] : seen.firsts[above + 1]]
        if len(queries) == 0:
            continue
        values = totals[layer.bounds[above] : layer.bounds[above + 1]]
        place = seen.places[seen.firsts[above]]
        tile = seen.squared[place : place + len(queries) * len(values)].reshape(len(queries), -1)
        for n in range(len(queries)):
            line, shift = tile[n], shifts[queries[n]]
            for j in range(len(line)):
                line[j] = exp2((shift - line[j]) * (rate * LOG2_E))
        part = np.dot(tile, values)
        for n in range(len(queries)):
            for c in range(part.shape[1]):
                sums[queries[n], c] += part[n, c]
