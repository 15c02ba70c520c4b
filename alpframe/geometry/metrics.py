"""What ``metric=`` may be, and what a metric learns from the training rows."""

import inspect
from collections.abc import Callable
from copy import deepcopy
from typing import Any, TypeAlias

import numpy as np
from scipy.spatial.distance import cdist

from alpframe import registry
from alpframe.geometry.sparse_rows import densify
from alpframe.runtime.rounding import varying
from alpframe.runtime.types import Array, Matrix

MetricLike: TypeAlias = Any
"""A name, a function of two rows, or an object with ``pairwise(A, B)``."""

ANGULAR = ("cosine", "correlation")
WHITENED = ("seuclidean", "mahalanobis")
WITH_COORDINATES = ("euclidean", "sqeuclidean", "manhattan", *ANGULAR, *WHITENED)
"""Metrics that rise with the Euclidean or Manhattan distance between transformed rows."""
BOOLEAN = ("jaccard", "dice", "rogerstanimoto", "sokalsneath", "yule")
CUSTOM = "custom"

_OTHERS = ("braycurtis", "canberra", "chebyshev", "hamming", "jensenshannon")
_ALIASES = {"cityblock": "manhattan", "l1": "manhattan", "l2": "euclidean"}
_ALIASES |= {"minkowski": "euclidean", "matching": "hamming"}
METRICS = (*WITH_COORDINATES, "precomputed", *BOOLEAN, *_OTHERS, *_ALIASES)

_FLATTEST = 1e-12  # of the largest variance


def check_metric(metric: MetricLike) -> None:
    """Raise ``ValueError`` unless ``metric`` can measure distances."""
    if isinstance(metric, str):
        if metric not in METRICS and metric not in (plugins := registry.available("distance")):
            raise ValueError(registry.unknown_name("metric", metric, [*METRICS, *plugins]))
    elif isinstance(metric, type) or not (hasattr(metric, "pairwise") or _takes_two(metric)):
        raise ValueError(
            "metric must be a name, a function of two rows, or an instance with the method "
            f"pairwise(A, B), not {metric!r}."
        )


def usual_name(metric: MetricLike) -> MetricLike:
    """Return "euclidean" for its alias "l2", and so on, and any other metric as it is."""
    return _ALIASES.get(metric, metric) if isinstance(metric, str) else metric


def fit_distance(metric: MetricLike, X: Matrix) -> tuple[str, Any]:
    """Return the metric's own name, and what it needs beside the rows, if anything."""
    if isinstance(metric, str) and metric in METRICS:
        name = usual_name(metric)
        return name, _whitening(densify(X), name) if name in WHITENED else None
    if isinstance(metric, str):
        metric = registry.lookup("distance", metric)
        metric = metric() if isinstance(metric, type) else metric
    if hasattr(metric, "fit"):
        metric = deepcopy(metric)
        metric.fit(_read_only(densify(X)))
    return CUSTOM, metric


def whitened(centred: Array, whitening: Array) -> Array:
    """Return rows between which the Euclidean distance is the learnt one."""
    if whitening.ndim == 1:
        return centred * whitening
    # Not BLAS, whose rounding depends on a row's position and would part equal rows.
    return np.einsum("ij,jk->ik", centred, whitening)


def pairwise_of(metric: MetricLike) -> Callable[[Matrix, Matrix], Array]:
    """Return a function from two sets of rows to their distances, which checks what it gives."""
    title = metric if isinstance(metric, str) else getattr(metric, "__name__", None)
    title = title or type(metric).__name__

    def pairwise(A: Matrix, B: Matrix) -> Array:
        if hasattr(metric, "pairwise"):
            out = np.asarray(metric.pairwise(_read_only(A), _read_only(B)), dtype=np.float64)
        elif metric == "jaccard":
            out = _jaccard(A, B)
        elif metric in BOOLEAN:
            out = cdist(A > 0, B > 0, metric)
            out[np.isnan(out)] = 0  # between two empty rows
        else:
            out = cdist(_read_only(A), _read_only(B), metric)
        if out.shape != (A.shape[0], B.shape[0]):
            raise ValueError(
                f"{title}.pairwise(A, B) must return one distance for each row of A and each of "
                f"B, shape {(A.shape[0], B.shape[0])}, not {out.shape}."
            )
        # A distance such as 1 − cos θ may round to just below zero.
        if out.size and not -1e-9 <= out.min() <= out.max() < np.inf:
            bad = out[~(np.isfinite(out) & (out >= -1e-9))][0]
            raise ValueError(
                f"The metric {title} gave the distance {bad:g}, but distances must be finite and "
                "not negative. Check that it is defined for all rows of X, or use another metric."
            )
        return out

    return pairwise


def _takes_two(function: Any) -> bool:
    try:
        inspect.signature(function).bind("u", "v")
    except TypeError:
        return False
    except ValueError:  # compiled functions need not tell their signature
        pass
    return True


def _whitening(X: Array, name: str) -> Array:
    """Return a factor for each column, or for Mahalanobis a matrix. Flat directions get none."""
    varies = varying(X)
    factors = np.divide(1, X.std(axis=0, ddof=1), out=np.zeros(X.shape[1]), where=varies)
    if name == "seuclidean" or not varies.any():
        return factors
    standard = (X - X.mean(axis=0)) * factors
    _, spreads, axes = np.linalg.svd(np.linalg.qr(standard, mode="r"), full_matrices=False)
    variances = spreads**2 / (len(X) - 1)
    is_kept = variances > _FLATTEST * variances[0]
    if is_kept.sum() >= len(X) - 1 > 1:
        raise ValueError(
            f"Under the mahalanobis metric, {len(X)} rows with {X.shape[1]} features are all "
            "equally far apart. Give more rows or fewer features, or use seuclidean."
        )
    return factors[:, None] * axes[is_kept].T / np.sqrt(variances[is_kept])


def _jaccard(A: Matrix, B: Matrix) -> Array:
    """Return SciPy's distance between rows of zeros and ones, by one product."""
    both = densify(A @ B.T)
    either = np.add.outer(np.ravel(A.sum(axis=1)), np.ravel(B.sum(axis=1))) - both
    return (either - both) / np.maximum(either, 1)


def _read_only(rows: Array) -> Array:
    view = rows.view()
    view.flags.writeable = False
    return view
