"""The conformance checks for extenders and embedders."""

from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import clone
from sklearn.metrics import r2_score

from alpframe.extenders import NearestNeighborExtender
from alpframe.extenders.base import for_many_columns
from alpframe.testing.common import check_copies, close, instance, require, sample


def check_extender(extender: Any, *, storable: bool = True) -> None:
    """Check that a regressor learns a smooth function and behaves as sweeps and embedders expect.

    Parameters
    ----------
    extender : str, class or instance
    storable : bool
        Whether it must survive ``save`` and ``load``.
    """
    extender = instance("extender", extender)
    X, y, X_new, y_new = sample()
    fitted, predicted = _check_estimator(extender, "predict", storable)
    require(predicted.shape == y_new.shape, extender, "must predict a 1-D array for a 1-D target")
    score = r2_score(y_new, predicted)
    require(score > 0.5, extender, f"must fit a smooth function; R² is {score:.2f}")
    require(np.isfinite(fitted.predict(X_new + 1e3)).all(), extender, "must cope with far points")
    both = for_many_columns(clone(extender)).fit(X, np.column_stack([y, -y])).predict(X_new)
    require(np.shape(both) == (len(X_new), 2), extender, "must predict a column for each target")
    require(r2_score(-y_new, both[:, 1]) > 0.5, extender, "must fit every column of a 2-D target")


def check_embedder(embedder: Any, *, storable: bool = True) -> None:
    """Check that an embedder gives coordinates, and places new rows among their neighbours.

    Parameters
    ----------
    embedder : str, class or instance
    storable : bool
        Whether it must survive ``save`` and ``load``.
    """
    embedder = instance("embedder", embedder)
    X, _, X_new, _ = sample()
    _, extended = _check_estimator(embedder, "transform", storable)
    embedding = _dense(clone(embedder).fit_transform(X))
    has_shape = embedding.ndim == 2 and len(embedding) == len(X)
    require(has_shape, embedder, "must give a row of coordinates for each training row")
    require(np.ptp(embedding, axis=0).any(), embedder, "must not send all rows to one point")
    same_width = extended.shape == (len(X_new), embedding.shape[1])
    require(same_width, embedder, "must give new rows as many coordinates as training rows")
    neighbours = NearestNeighborExtender(n_neighbors=3).fit(X, embedding).predict(X_new)
    score = r2_score(neighbours, extended, multioutput="variance_weighted")
    require(score > 0.5, embedder, "must place new rows near their training neighbours")


def _check_estimator(estimator: Any, method: str, storable: bool) -> tuple[Any, np.ndarray]:
    """Check what both kinds share, and return a fitted copy with its output for new rows."""
    X, y, X_new, _ = sample()

    def output(model: Any, rows: np.ndarray = X_new) -> np.ndarray:
        return _dense(getattr(model, method)(rows))

    fitted = clone(estimator)
    require(fitted.fit(X, y) is fitted, estimator, "must return self from fit")
    unchanged = repr(fitted.get_params()) == repr(estimator.get_params())
    require(unchanged, estimator, "must not change its parameters in fit")
    result = output(fitted)
    untouched = all(map(np.array_equal, (X, y, X_new), sample()))
    require(untouched, estimator, "must not change its input")
    finite = len(result) == len(X_new) and np.isfinite(result).all()
    require(finite, estimator, f"must {method} each row to finite values")
    alone = close(output(fitted, X_new[3:4]), result[3:4], 1e-5)
    require(alone, estimator, f"must {method} a row alike whatever rows come with it")
    refitted = clone(estimator).fit(X[:80] + 1, -y[:80]).fit(X, y)
    rule = "must give the same result when fitted again; draw random numbers from random_state"
    require(close(output(refitted), result), estimator, rule)
    check_copies(fitted, output, estimator, storable)
    return fitted, result


def _dense(values: Any) -> np.ndarray:
    return values.toarray() if sparse.issparse(values) else np.asarray(values)
