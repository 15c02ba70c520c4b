"""The Nyström low-rank approximation of a wide Gaussian affinity, through landmarks.

Williams and Seeger, "Using the Nyström method to speed up kernel machines" (2001).
"""

import numpy as np
from scipy.sparse import csgraph
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from alpframe.geometry import Points
from alpframe.kernels.profiles import GaussianProfile
from alpframe.runtime.memory import require_floats
from alpframe.runtime.threads import blocks, run_threaded
from alpframe.runtime.types import Array

_MOST_LANDMARKS = 2000  # their own matrix is decomposed in full
_WEAKEST_LINK = 1e-3  # between landmarks; the approximation's error would drown a weaker one
_SMALLEST_EIGENVALUE = 1e-10  # of the largest; dividing by less would amplify rounding


def low_rank_affinity(rows: Array, centres: Array, sigma: float) -> LinearOperator | None:
    """Return exp(−d²/width²) between rows as K_nc K_cc⁻¹ K_cn, through landmarks c.

    Returns None if the kernel is too narrow for that: it needs too many landmarks, or
    joins some only weakly. ``rows`` is (rows, features), and ``centres`` (landmarks, features).
    """
    if len(centres) > _MOST_LANDMARKS:
        return None
    landmarks, profile = Points(centres), GaussianProfile()
    among = profile.weigh(landmarks.squared_matrix(), sigma)
    if csgraph.connected_components(among > _WEAKEST_LINK)[0] > 1:
        return None
    values, vectors = np.linalg.eigh(among)
    is_needed = values > _SMALLEST_EIGENVALUE * values[-1]
    whitening = vectors[:, is_needed] / np.sqrt(values[is_needed])
    require_floats(
        len(rows) * whitening.shape[1],
        f"A kernel of rank {whitening.shape[1]} on {len(rows):,} rows",
        "Use the sparse kernel: kernel=knn.",
    )
    factor = np.empty((len(rows), whitening.shape[1]))

    def fill(block: slice) -> None:
        squared = landmarks.squared(landmarks.prepare(rows[block]))
        factor[block] = profile.weigh(squared, sigma) @ whitening

    run_threaded(fill, blocks(len(rows), 256))
    return aslinearoperator(factor) @ aslinearoperator(factor.T)
