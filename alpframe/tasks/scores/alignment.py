"""Compare two embeddings of the same rows, which agree only up to sign, rotation and scale."""

import numpy as np
from scipy.linalg import orthogonal_procrustes


def align(reference: np.ndarray, embedding: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Turn, mirror, scale and shift ``reference`` so that its ``rows`` best match ``embedding``.

    The two may differ in dimension: what the embedding has no room for is projected away.
    """
    width = max(reference.shape[1], embedding.shape[1])
    centre = embedding.mean(axis=0)
    source = _pad(reference - reference[rows].mean(axis=0), width)
    rotation, _ = orthogonal_procrustes(source[rows], _pad(embedding - centre, width))
    turned = (source @ rotation)[:, : embedding.shape[1]]
    # A least-squares scale would shrink the reference, and so favour extenders that shrink.
    scale = np.linalg.norm(embedding - centre) / np.linalg.norm(turned[rows])
    return scale * turned + centre


def coordinate_error(coordinates: np.ndarray, reference: np.ndarray, train: np.ndarray) -> float:
    """Return the RMS distance between the two, relative to the RMS radius of ``train``."""
    squared_distance = np.mean(np.sum((coordinates - reference) ** 2, axis=1))
    return float(np.sqrt(squared_distance / train.var(axis=0).sum()))


def _pad(coordinates: np.ndarray, width: int) -> np.ndarray:
    return np.pad(coordinates, ((0, 0), (0, width - coordinates.shape[1])))
