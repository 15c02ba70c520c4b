"""Chebyshev-filtered subspace iteration, for large graphs whose spectrum lies in [−1, 1].

A block of vectors finds every copy of a repeated eigenvalue, and reads the graph once for sixteen
products. The filter computes only a correction from the residuals, so single precision does not
limit the accuracy (Kodali, Ramakrishnan and Motamarri, "Residual-based Chebyshev filtered subspace
iteration", arXiv:2503.22652). Blocks are (rows, vectors).

For ten eigenvectors of 100,000 rows, ARPACK takes 2.5 times as long (``experiments.own_numerics``).
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import linalg

from alpframe.runtime import lanes
from alpframe.runtime.compiled import compiled
from alpframe.runtime.lanes import WIDTH, add_multiple, load, prefetch, product, store
from alpframe.runtime.memory import require_floats
from alpframe.runtime.progress import counter
from alpframe.runtime.threads import blocks, own_threads_only, run_threaded, thread_count
from alpframe.runtime.types import Array, Matrix

RESIDUAL = 1e-7  # eigenvalues are then good to its square over their gap
# The residual is checked, so the rest move only the time.
_SPARE_VECTORS = 3  # they open a gap below the wanted pairs
_MOST_GROWTH = math.acosh(1e5)  # any more, and the leading vectors swamp the others
_LEAST_GROWTH = math.acosh(10)  # any less, and a filter does not repay its Rayleigh–Ritz step
_FIRST_DEGREE = 64  # the Ritz values are still too rough to design a longer filter
_LOOK_AHEAD = 96  # entries; a million rows do not fit in any cache


def filtered_subspace(
    graph: Matrix, known: Matrix, count: int, products: int
) -> tuple[Array | None, Array]:
    """Return the largest eigenpairs beside the columns ``known``.

    Past ``products`` there are no eigenvalues, only the block as far as it has come.
    """
    size, width = graph.shape[0], WIDTH * math.ceil((count + _SPARE_VECTORS) / WIDTH)
    require_floats(
        size * (4 * width + 4 * WIDTH) + graph.nnz / 2,
        f"A search for {count} eigenvectors",
        "Ask for fewer coordinates, or use fewer rows.",
    )
    multiplier = _GraphProducts(graph)
    vectors = np.random.default_rng(0).uniform(-1, 1, (size, width))
    most = _FIRST_DEGREE
    with own_threads_only(), counter("products") as tick:
        while products > 0:
            vectors -= known @ (known.T @ vectors)
            values, vectors, residuals = _ritz_pairs(vectors, multiplier.times(vectors))
            errors = np.sqrt(np.einsum("ij,ij->j", residuals, residuals))[:count]
            if errors.max() <= RESIDUAL:
                return values[:count], vectors[:, :count]
            cut, degree = _next_filter(values, errors, most)
            for panel in blocks(width, WIDTH):
                vectors[:, panel] += multiplier.correction(
                    values[panel], residuals[:, panel], cut, degree, tick
                )
            del residuals  # as large as the vectors
            products -= degree
            most = max(most, 3 * degree // 2)
    return None, vectors


def _ritz_pairs(vectors: Array, images: Array) -> tuple[Array, Array, Array]:
    """Return the best eigenvalues and eigenvectors within a subspace, and their residuals."""
    values, mixtures = linalg.eigh(vectors.T @ images, vectors.T @ vectors)
    values, mixtures = values[::-1], mixtures[:, ::-1].copy()
    for rows in blocks(len(vectors), 2048):
        vectors[rows] = vectors[rows] @ mixtures
        images[rows] = images[rows] @ mixtures - vectors[rows] * values
    return values, vectors, images


def _next_filter(values: Array, errors: Array, most: int) -> tuple[float, int]:
    """Return the end of the interval to damp, and a degree of at most ``most``."""
    most = min(most, math.ceil(_MOST_GROWTH / max(float(_growth_rates(1.0, values[-1])), 1e-9)))
    wanted = values[: len(errors)]
    # Where an eigenvalue's copies fill the block, its last value is no lower than the wanted ones.
    cut = min(values[-1], (wanted[-1] + 1) / math.cosh(_LEAST_GROWTH / most / 2) ** 2 - 1)
    enough = np.arccosh(np.maximum(1.5 * errors / RESIDUAL, 1)) / _growth_rates(wanted, cut)
    return cut, max(2, math.ceil(min(most, enough.max())))


def _growth_rates(values: Array | float, cut: float) -> Array:
    """Return r such that the filter of degree m multiplies an eigenvector by cosh(m·r)."""
    return np.arccosh(np.maximum((2 * values + 1 - cut) / (1 + cut), 1))


class _GraphProducts:
    def __init__(self, graph: Matrix) -> None:
        self._graph = graph
        self._single = graph.data.astype(np.float32)
        self._single[self._single < 1e-20] = 0  # subnormal products are slow
        self._strips = blocks(graph.shape[0], math.ceil(graph.shape[0] / thread_count()))

    def times(self, vectors: Array) -> Array:
        """Multiply in double precision."""
        images, none = [], np.zeros((1, WIDTH))
        for panel in blocks(vectors.shape[1], WIDTH):
            current = np.ascontiguousarray(vectors[:, panel])
            images.append(np.zeros(current.shape))
            self._step(self._graph.data, 1.0, 0.0, current, images[-1], current, none)
        return images[0] if len(images) == 1 else np.hstack(images)

    def correction(
        self, values: Array, residuals: Array, cut: float, degree: int, tick: Callable[[], object]
    ) -> Array:
        """Return T(A)x / T(θ) − x for each Ritz pair (θ, x), where T is small on [−1, cut]."""
        scale, shift = 2 / (1 + cut), (1 - cut) / (1 + cut)
        previous, current, forcing = (lanes.zeros(len(residuals), np.float32) for _ in range(3))
        current[:] = np.multiply(residuals, scale, out=forcing)
        growth = np.cosh(np.arange(degree + 1)[:, None] * _growth_rates(values, cut))
        for weights in 2 * growth[1:-1, None].astype(np.float32):
            self._step(self._single, 2 * scale, 2 * shift, current, previous, forcing, weights)
            previous, current = current, previous
            tick()
        return np.divide(current, growth[-1], out=current)

    def _step(self, *terms: object) -> None:
        indptr, indices = self._graph.indptr, self._graph.indices
        run_threaded(lambda s: _recur(s.start, s.stop, indptr, indices, *terms), self._strips)


@compiled
def _recur(
    start: int,
    stop: int,
    indptr: Array,
    indices: Array,
    entries: Array,
    scale: float,
    shift: float,
    current: Array,
    previous: Array,
    forcing: Array,
    weights: Array,
) -> None:
    """Overwrite ``previous`` by (scale·A + shift)·current − previous + forcing·weights."""
    last = np.uint64(len(indices) - 1)
    for i in range(start, stop):
        total = product(load(forcing, i), load(weights, 0))
        total = add_multiple(total, -1.0, load(previous, i))
        total = add_multiple(total, shift, load(current, i))
        for entry in range(np.uint64(indptr[i]), np.uint64(indptr[i + 1])):
            prefetch(current, indices[min(entry + np.uint64(_LOOK_AHEAD), last)])
            total = add_multiple(total, scale * entries[entry], load(current, indices[entry]))
        store(previous, i, total)
