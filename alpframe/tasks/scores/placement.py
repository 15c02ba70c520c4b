"""How well new rows sit on a map, judged without knowing where they belong."""

from typing import Any

import numpy as np

from alpframe.geometry import Points
from alpframe.geometry.neighbors import nearest, nearest_others
from alpframe.geometry.validation import checked_points

_NEIGHBOURHOOD, _VOTERS, _STRAY_NEIGHBOUR = 15, 10, 5


def recall(X: Any, X_new: Any, embedding: np.ndarray, placed: np.ndarray, metric: Any) -> float:
    """Return the share of a new row's 15 nearest training rows that are so on the map too."""
    in_data = _neighbours(checked_points(X, metric), X_new, _NEIGHBOURHOOD).indices
    on_map = _neighbours(Points(embedding), placed, _NEIGHBOURHOOD).indices
    return float((in_data[:, :, None] == on_map[:, None]).any(axis=2).mean())


def label_accuracy(
    embedding: np.ndarray, labels: np.ndarray, placed: np.ndarray, truth: np.ndarray
) -> float:
    """Return how often the ten nearest training rows on the map vote for a new row's own label."""
    classes, codes = np.unique(labels, return_inverse=True)
    voters = codes[_neighbours(Points(embedding), placed, _VOTERS).indices]
    votes = np.zeros((len(placed), len(classes)), dtype=np.int8)
    np.add.at(votes, (np.arange(len(placed))[:, None], voters), 1)
    return float(np.mean(classes[votes.argmax(axis=1)] == truth))


def strays(embedding: np.ndarray, placed: np.ndarray) -> float:
    """Return the share of new rows whose fifth neighbour is farther than 99 % of training rows'."""
    points = Points(embedding)
    usual = np.sqrt(nearest_others(points, _STRAY_NEIGHBOUR).squared[:, -1])
    gaps = np.sqrt(_neighbours(points, placed, _STRAY_NEIGHBOUR).squared[:, -1])
    return float(np.mean(gaps > np.quantile(usual, 0.99)))


def _neighbours(points: Points, rows: Any, k: int) -> Any:
    return nearest(points, points.prepare(rows), k)
