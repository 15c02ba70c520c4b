"""The α-normalised random walk on an affinity graph and its spectrum.

Coifman and Lafon, "Diffusion maps" (2006). A *piece* is a connected component of the graph, as
"component" already means a coordinate in ``n_components``.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import LinearOperator

from alpframe.eigen import EigenSolver
from alpframe.kernels.operator import scale_symmetrically
from alpframe.runtime.types import Array, Matrix

_WEAKEST_LINK = 1e-13  # a weaker one moves no eigenvalue measurably away from one
_VECTOR_ERROR = 1e-6  # what an iterative solver leaves in an eigenvector's entries


class RandomWalk:
    """The Markov matrix P = D⁻¹W⁽ᵅ⁾, where point i stands for ``counts[i]`` equal rows.

    The affinity, (points, points), is overwritten by the symmetric conjugate of P, which has the
    same eigenvalues. ``locality`` is the eigensolver's hint on which points lie close together.
    """

    def __init__(
        self, affinity: Matrix, counts: Array, alpha: float, locality: Array | None = None
    ) -> None:
        self.column_factors = counts / (affinity @ counts) ** alpha
        """P is the affinity with its columns times these, (points,), normalised by rows."""
        degrees = self.column_factors * (affinity @ self.column_factors)
        self.stationary = degrees / degrees.sum()
        conjugate = scale_symmetrically(affinity, self.column_factors / np.sqrt(degrees))
        self.pieces = _connected_pieces(conjugate, self.stationary)
        """Each point's connected piece, the heaviest being 0."""
        self._masses = np.bincount(self.pieces, self.stationary)
        self.n_pieces = len(self._masses)
        within = np.sqrt(self.stationary / self._masses[self.pieces])
        indicators = sparse.csr_array((within, (np.arange(len(within)), self.pieces)))
        self.solver = EigenSolver(conjugate, indicators, locality)

    def spectrum(self, count: int) -> tuple[Array, Array]:
        """Return the leading eigenvalues after the trivial one, and right eigenvectors.

        The eigenvectors, (points, count), have unit variance under the stationary distribution.
        """
        vectors = self._piece_contrasts(min(count, self.n_pieces - 1))
        values = np.ones(vectors.shape[1])
        if (missing := min(count, len(self.pieces) - 1) - len(values)) > 0:
            more_values, conjugate_vectors, _ = self.solver.eigenspaces(missing)
            more_values, conjugate_vectors = more_values[:missing], conjugate_vectors[:, :missing]
            values = np.concatenate([values, np.minimum(more_values, 1)])
            vectors = np.hstack([vectors, conjugate_vectors / np.sqrt(self.stationary)[:, None]])
        # Among equal rows the walk forgets its start at once: those eigenvalues are zero.
        padding = (0, count - len(values))
        return np.pad(values, padding), np.pad(_with_fixed_signs(vectors), [(0, 0), padding])

    def _piece_contrasts(self, count: int) -> Array:
        """Return eigenvectors of eigenvalue one, each telling a piece from all lighter ones."""
        own, piece = self._masses[:count], np.arange(count)
        lighter = np.cumsum(self._masses[::-1])[::-1][1 : count + 1]
        pieces = self.pieces[:, None]
        contrasts = (pieces == piece) * lighter - (pieces > piece) * own
        return contrasts / np.sqrt(own * lighter * (own + lighter))


def _connected_pieces(matrix: Matrix, stationary: Array) -> Array:
    if isinstance(matrix, LinearOperator):  # low rank, so wide enough to join everything
        return np.zeros(len(stationary), dtype=np.intp)
    if sparse.issparse(matrix):
        links = matrix if matrix.data.min() > _WEAKEST_LINK else matrix > _WEAKEST_LINK
        labels = csgraph.connected_components(links, connection="strong")[1]
    else:
        labels = _dense_pieces(matrix)
    masses = np.bincount(labels, stationary).round(12)  # rounding must not rank equal pieces
    return np.argsort(np.argsort(-masses, kind="stable"))[labels]


def _dense_pieces(matrix: Array) -> Array:
    """Label the pieces of a dense graph without the sparse copy that SciPy would make."""
    labels = np.full(len(matrix), -1)
    piece = 0
    while (unseen := np.flatnonzero(labels < 0)).size:
        labels[unseen[0]] = piece
        frontier = [unseen[0]]
        while frontier and labels.min() < 0:
            reached = np.flatnonzero((matrix[frontier.pop()] > _WEAKEST_LINK) & (labels < 0))
            labels[reached] = piece
            frontier.extend(reached)
        piece += 1
    return labels


def _with_fixed_signs(vectors: Array) -> Array:
    """Make each column's largest entry positive; of those that tie, the first."""
    sizes = np.abs(vectors)
    largest = np.argmax(sizes >= (1 - _VECTOR_ERROR) * sizes.max(axis=0), axis=0)
    return vectors * np.sign(vectors[largest, np.arange(vectors.shape[1])])
