"""Drop the eigenvectors that repeat a direction which earlier ones already follow.

On a long thin sheet the first several eigenvectors all run along its length. Such a *harmonic* is
recognised by being a function of the coordinates kept so far (Dsilva, Talmon, Coifman and
Kevrekidis, "Parsimonious representation of nonlinear dynamical systems through manifold learning",
2018). We test that by a mean of neighbours, where they use local linear regression. Unmixing a new
direction from the harmonics beside it is our own addition.
"""

import numpy as np
from scipy.linalg import null_space

from alpframe.geometry import Points
from alpframe.geometry.neighbors import nearest, nearest_others
from alpframe.geometry.scales import sample_rows
from alpframe.runtime.types import Array

_SAMPLE_ROWS = 2000  # bounds the time
# Over each range, all twenty Swiss rolls of ``experiments.sensitivity unrolling`` unroll.
_PREDICTOR_ROWS = 8  # neighbours whose mean predicts a vector; 4 to 16
# They leave next to none of a harmonic's variance unexplained, and about all of a new direction's.
_NEW_SHARE = 0.4  # 0.4 to 0.6; the lowest, as higher ones drop useful coordinates of real data
_PATCH_ROWS = 30  # around each sampled row, over which a vector's change is measured; 30 to 60
_STIFFNESS = 30  # the cost of changing along the kept coordinates, beside across them; 10 to 100
_LOOP_SHARE = 0.8  # of its change along them, above which a vector closes a loop; 0.6 to 0.95


def independent_mixtures(nodes: Points, vectors: Array, most: int) -> Array:
    """Return orthonormal columns c such that no ``vectors @ c`` is a function of earlier ones.

    ``vectors`` is (nodes, candidates), and the result (candidates, at most ``most``).
    """
    sample = sample_rows(len(nodes), _SAMPLE_ROWS)
    patches = vectors[nearest(nodes, nodes.rows[sample], _PATCH_ROWS).indices]
    patches -= patches.mean(axis=1, keepdims=True)
    vectors, identity = vectors[sample], np.eye(vectors.shape[1])
    kept = identity[:, :1]
    for candidate in identity[1:]:
        if kept.shape[1] == most:
            break
        candidate = candidate - kept @ (kept.T @ candidate)
        if np.linalg.norm(candidate) > 0.5 and _is_new(vectors, kept, candidate[:, None])[0]:
            candidate /= np.linalg.norm(candidate)
            kept = np.column_stack([kept, _unmixed(vectors, patches, kept, candidate)])
    return kept


def _is_new(vectors: Array, kept: Array, mixtures: Array) -> Array:
    """Tell which mixtures cannot be predicted from neighbours in the kept coordinates."""
    neighbors = nearest_others(Points(vectors @ kept), _PREDICTOR_ROWS).indices
    values = vectors @ mixtures
    missed = values - values[neighbors].mean(axis=1)
    return np.mean(missed**2, axis=0) > _NEW_SHARE * values.var(axis=0)


def _unmixed(vectors: Array, patches: Array, kept: Array, candidate: Array) -> Array:
    """Separate a new direction from the harmonics whose eigenvalues are close to its own.

    Sampling noise mixes those freely. Penalising change along the kept coordinates pulls their
    eigenvalues apart, and the mixture that most resembles the candidate replaces it.
    """
    kept_directions = np.linalg.qr(patches @ kept)[0]
    along = (kept_directions.transpose(0, 2, 1) @ patches).reshape(-1, len(candidate))
    anywhere = patches.reshape(-1, len(candidate))
    if np.sum((along @ candidate) ** 2) > _LOOP_SHARE * np.sum((anywhere @ candidate) ** 2):
        return candidate  # no new direction, but the other half of a loop
    free = null_space(kept.T)
    energy = anywhere.T @ anywhere + _STIFFNESS * along.T @ along
    mixtures = free @ np.linalg.eigh(free.T @ energy @ free)[1]
    overlaps = candidate @ mixtures * _is_new(vectors, kept, mixtures)
    best = np.argmax(np.abs(overlaps))
    return mixtures[:, best] * np.sign(overlaps[best]) if overlaps[best] else candidate
