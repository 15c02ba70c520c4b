"""Turn a user's ``X`` into arrays that the numerical code can trust."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, validate_data

from alpframe.geometry.metrics import ANGULAR, BOOLEAN, CUSTOM, MetricLike, fit_distance
from alpframe.geometry.points import Points
from alpframe.geometry.sparse_rows import densify, tidied
from alpframe.runtime.masks import refuse_masked
from alpframe.runtime.types import Array, Matrix, Table

_FORM: dict[str, Any] = {"accept_sparse": "csr", "dtype": np.float64, "order": "C"}
_WIDEST, _NARROWEST = 1e130, 1e-130
_CHECKED_ROWS = 16
_LENDER: ContextVar[Points | None] = ContextVar("lender", default=None)


def refuse_anndata(X: Table) -> None:
    """Raise ``ValueError`` for an AnnData, which NumPy would take for a list of objects."""
    if hasattr(X, "obs_names") and hasattr(X, "obsm"):
        raise ValueError(
            "X is an AnnData, and an estimator takes a matrix. Pass adata.obsm['X_pca'] or "
            "adata.X, or let alpframe.run('task=embed', data=adata) preprocess it and keep the "
            "cells' names."
        )


def training_rows(
    estimator: BaseEstimator, X: Table, y: Table = "no_validation", copy: bool = True, **form: Any
) -> Any:
    """Validate and copy the input of ``fit``, recording its width and column names."""
    refuse_anndata(X)
    refuse_masked(X=X, y=y)
    vars(estimator).pop("points_", None)  # a refit that fails must not leave half a model
    with naming_the_imputer():
        return validate_data(estimator, X, y, ensure_min_samples=2, copy=copy, **_FORM, **form)


def query_rows(estimator: BaseEstimator, X: Table) -> Matrix:
    """Validate new rows against what ``fit`` saw."""
    check_is_fitted(estimator)
    refuse_anndata(X)
    refuse_masked(X=X)
    if not _is_valid(estimator, X):
        with naming_the_imputer():
            X = validate_data(estimator, X, reset=False, **_FORM)
    X = tidied(X)
    _check_rows(X, estimator.points_.metric)
    return X


@contextmanager
def naming_the_imputer() -> Iterator[None]:
    """Replace scikit-learn's advice on NaN in ``X``, which is to choose another estimator."""
    try:
        yield
    except ValueError as error:
        if not str(error).startswith("Input X contains NaN"):
            raise
        raise ValueError(
            "Input X contains NaN. Fill the gaps first, as in "
            "make_pipeline(alpframe.ExtenderImputer(), model), or drop those rows."
        ) from None


def group_codes(groups: Table) -> Array:
    """Return a whole number for each row's group."""
    return np.unique(np.ravel(groups), return_inverse=True)[1]


def _is_valid(estimator: BaseEstimator, X: Table) -> bool:
    """Tell whether scikit-learn would pass X as it is. Its own checks cost 0.2 ms."""
    return (
        type(X) is np.ndarray
        and X.dtype == np.float64
        and X.flags.c_contiguous
        and X.shape[1:] == (estimator.n_features_in_,)
        and X.size > 0
        and not hasattr(estimator, "feature_names_in_")
        and bool(np.isfinite(X).all())
    )


@contextmanager
def lending(points: Points) -> Iterator[None]:
    """Let models that are fitted meanwhile to the same rows use these points' index and graph."""
    token = _LENDER.set(points)
    try:
        yield
    finally:
        _LENDER.reset(token)


def checked_points(X: Matrix, metric: MetricLike) -> Points:
    """Wrap validated rows, refusing those whose distances would be meaningless."""
    X = tidied(X)
    _check_rows(X, metric)
    if metric == "precomputed":
        _check_distance_matrix(X)
    spread = (X.max(axis=0) - X.min(axis=0)).max()
    power = 0.5 if metric == "sqeuclidean" else 1
    if spread > _WIDEST**power or 0 < spread < _NARROWEST**power:
        raise ValueError(f"X spans {spread:.3g}, whose square floats cannot hold. Rescale X.")
    name, distance = fit_distance(metric, X)
    points = Points(X, name, distance=distance)
    points.lender = _LENDER.get()
    if name == CUSTOM:
        _check_is_distance(points)
    return points


def _check_is_distance(points: Points) -> None:
    sample = points.take(np.arange(0, len(points), -(-len(points) // _CHECKED_ROWS)))
    if not _is_distance_matrix(np.sqrt(sample.squared_matrix())):
        raise ValueError(
            "The metric must be symmetric, and zero from a row to itself. "
            "If it measures similarity, convert that to a distance."
        )


def _check_rows(X: Matrix, metric: MetricLike) -> None:
    if metric == "precomputed":
        _check_distances(X)
    elif metric in (*BOOLEAN, "jensenshannon") and X.min() < 0:
        raise ValueError(
            f"The {metric} metric is for counts or zeros and ones, but X has negative values. "
            "Do not centre X (in the command, data.standardize=false), or use another metric."
        )
    elif metric in ANGULAR:
        lowest, highest = np.ravel(densify(X.min(axis=1))), np.ravel(densify(X.max(axis=1)))
        has_no_direction = (lowest == highest) & ((highest == 0) | (metric == "correlation"))
        if has_no_direction.any():
            kind = "all zero" if metric == "cosine" else "constant"
            raise ValueError(
                f"Row {has_no_direction.argmax()} of X is {kind}, so it has no {metric} distance. "
                "Drop it or use the euclidean metric."
            )


def _check_distances(X: Matrix) -> None:
    if sparse.issparse(X):
        raise ValueError(
            "Sparse precomputed distances are not supported: an absent entry would read as zero. "
            "Pass all distances, or pass coordinates with the knn kernel."
        )
    if X.min() < 0:
        raise ValueError("Negative values in data: precomputed distances cannot be below zero.")


def _check_distance_matrix(X: Matrix) -> None:
    if X.shape[0] != X.shape[1]:
        raise ValueError(
            f"With metric='precomputed', X must be the square matrix of distances between the "
            f"training rows, but its shape is {X.shape}."
        )
    if not _is_distance_matrix(X):
        raise ValueError(
            "Precomputed distances must be symmetric with a zero diagonal. "
            "If X holds similarities, convert them to distances first."
        )
    np.fill_diagonal(X, 0)


def _is_distance_matrix(X: Matrix) -> bool:
    return max(X.diagonal().max(), np.abs(X - X.T).max()) <= 1e-6 * X.max()
