"""The embedder contract: coordinates for training rows, carried to new rows by an extender."""

from copy import copy
from typing import Any, Self

import numpy as np
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils import check_array, check_consistent_length, get_tags
from sklearn.utils.validation import check_is_fitted, has_fit_parameter

from alpframe.embedders.lifting import Lift, automatic_lift, fit_lift
from alpframe.extenders.base import for_many_columns, resolve_extender
from alpframe.geometry import Points
from alpframe.geometry.model import PointModel
from alpframe.geometry.neighborhoods import Nodes
from alpframe.geometry.neighbors import Neighbors, nearest
from alpframe.geometry.points import densify
from alpframe.geometry.validation import (
    checked_points,
    group_codes,
    lending,
    refuse_anndata,
    training_rows,
)
from alpframe.kernels.base import Kernel
from alpframe.registry import available
from alpframe.runtime.hooks import shortcut
from alpframe.runtime.masks import refuse_masked
from alpframe.runtime.threads import thread_limit
from alpframe.runtime.types import Array, Matrix, Table

_SNAP_RADIUS = 1e-3  # far above the rounding of a table saved as text, and far below any real gap


class Embedder(ClassNamePrefixFeaturesOutMixin, TransformerMixin, PointModel):
    """Base class of embedders. A subclass needs only :meth:`embed`.

    Store each constructor argument under its own name, as in scikit-learn. An ``extender``
    argument (an instance or a registry name) chooses what carries the coordinates to new rows;
    None stands for ``default_extender``.

    These are optional, in any embedder:

    ``own_extension(X)``
        Coordinates of new rows, which arrive checked, by a formula of the embedder's own. It is
        used if ``extender`` is None, or has ``defers_to_embedder = True``, as "nystrom" does.
    ``takes_coordinates = True``
        ``fit`` has a parameter ``coordinates``, which gets ``data.coordinates``.
    ``clusters_at(coordinates)``, ``pseudotime_at(root, X, coordinates)``
        What ``predict`` and ``pseudotime`` give for rows that are placed already.

    A training row keeps its coordinates under any extender. One that sees to this itself, as
    "mode" does, says so by ``interpolates = True``.

    Attributes
    ----------
    embedding_ : array of shape (rows, coordinates)
    extender_ : regressor
        The fitted extender.

    Examples
    --------
    >>> from alpframe import Embedder
    >>> class FirstColumn(Embedder):
    ...     def embed(self, X):
    ...         return X[:, :1]
    >>> FirstColumn().fit([[0, 5], [1, 5], [2, 5]]).transform([[1, 5]]).round(1)
    array([[1.]])
    """

    extender: Any = None
    default_extender = "alp"
    row_groups_: Array | None = None
    snap_radius_: float | None = _SNAP_RADIUS
    """Within this share of the distance to its second nearest training row, a new row takes on
    the nearest one's coordinates. None if the extension gives training rows theirs by itself."""

    def embed(self, X: Array) -> Array:
        """Return coordinates for the training rows, which arrive as a checked float array."""
        raise NotImplementedError(f"{type(self).__name__} must define embed(self, X).")

    def check_params(self) -> None:
        super().check_params()
        self._new_extender()

    def fit(self, X: Table, y: Table = None, *, groups: Table = None) -> Self:
        """Embed the rows of ``X`` and fit the extender to their coordinates.

        ``groups`` go to the extender, if it takes them, and set the scale of ``novelty_score``.
        """
        self.check_params()
        points = checked_points(
            training_rows(self, X, copy=self._needs_copy()), self.distance_metric()
        )
        check_consistent_length(points.X, groups)
        self.row_groups_ = None if groups is None else group_codes(groups)
        with thread_limit(self.n_jobs):
            self.embedding_, kept = self._embed(points)
            self._fit_extender(points, kept)
        self._keep_groups(groups, self._kept_rows())
        self.points_ = kept
        return self

    def fit_transform(self, X: Table, y: Table = None, **fit_params: Any) -> Array:
        """Fit, and return the training rows' own coordinates rather than their extension."""
        return self.fit(X, **fit_params).embedding_.copy()

    def transform(self, X: Table) -> Array:
        """Return the coordinates of new rows."""
        return self._transform(X)

    def inverse_transform(self, X: Table, extender: Any = "auto") -> Array:
        """Lift coordinates back to rows of the data, through any extender.

        "auto" chooses among "lp", "alp" and "nystrom" by their held-out errors, keeps each column
        within its training range, and fits only on the first call. Any other is fitted each time.
        """
        check_is_fitted(self)
        if self.points_.metric == "precomputed":
            raise ValueError(
                "Precomputed distances leave no data to lift back to. "
                "Fit an extender from embedding_ to the data instead."
            )
        refuse_anndata(X)
        refuse_masked(X=X)
        coordinates = check_array(X, dtype=np.float64, input_name="X")
        if coordinates.shape[1] != self._n_features_out:
            raise ValueError(
                f"X has {coordinates.shape[1]} columns, but the embedding has "
                f"{self._n_features_out}. Pass coordinates, as transform returns them."
            )
        with thread_limit(self.n_jobs):
            if isinstance(extender, str) and extender == "auto":
                lift = self.points_.remember("lift", self._automatic_lift, self.embedding_)
            else:
                lift = fit_lift(extender, self.embedding_, densify(self._training_points().X))
            return lift(coordinates)

    def with_extender(self, extender: Any) -> Self:
        """Return a fitted copy that shares this embedding and extends it with ``extender``."""
        check_is_fitted(self)
        other = copy(self)
        other.extender = extender
        with thread_limit(self.n_jobs):
            other._fit_extender(self._training_points(), self.points_)
        return other

    @property
    def _n_features_out(self) -> int:
        return self.embedding_.shape[1]

    def _needs_copy(self) -> bool:
        return True

    def _automatic_lift(self) -> Lift:
        rows = densify(self._training_points().X)
        return automatic_lift(self.embedding_, rows, self.row_groups_)

    def _kept_rows(self) -> Array:
        return np.arange(len(self.embedding_))

    def _training_points(self) -> Points:
        return self.points_

    def _embed(self, points: Points) -> tuple[Array, Points]:
        """Return the rows' coordinates, and the points that the model needs to keep."""
        coordinates = np.array(self.embed(densify(points.X).copy()), dtype=np.float64)
        has_shape = coordinates.ndim == 2 and len(coordinates) == len(points)
        if not (has_shape and np.isfinite(coordinates).all()):
            raise ValueError(
                f"{type(self).__name__}.embed must return a 2-D array of finite numbers with "
                f"{len(points)} rows, not one of shape {coordinates.shape}."
            )
        return coordinates, points

    def _new_extender(self) -> Any:
        """Return an unfitted extender, or None where the embedder's own formula takes its place."""
        if self.extender is None and hasattr(self, "own_extension"):
            return None
        extender = self._seeing_as_self(
            self.default_extender if self.extender is None else self.extender
        )
        return None if uses_own_formula(self, extender) else extender

    def _seeing_as_self(self, extender: Any) -> Any:
        """Resolve an extender; one given by name sees the data as this embedder does."""
        seen, kernel = {"metric": self.distance_metric()}, getattr(self, "kernel", None)
        # A plugin's ``kernel`` may mean something else, such as scikit-learn's "rbf".
        if isinstance(kernel, Kernel) or (
            isinstance(kernel, str) and kernel in available("kernel")
        ):
            seen["kernel"] = kernel
        return resolve_extender(extender, **seen)

    def _fit_extender(self, points: Points, kept: Points) -> None:
        extender = self._new_extender()
        if extender is not None:
            if (points.metric == "precomputed") != get_tags(extender).input_tags.pairwise:
                raise ValueError(
                    "The embedder and its extender must both take precomputed distances, or "
                    "neither. Give them the same metric, or give the extender by name."
                )
            hints = {"is_map": True, "groups": self.row_groups_}
            told = {
                key: hint
                for key, hint in hints.items()
                if hint is not None and has_fit_parameter(extender, key)
            }
            extender = for_many_columns(extender)
            with lending(kept):
                extender.fit(points.X, self.embedding_, **told)
        self.extender_ = extender
        self.snap_radius_ = self._snap_radius()

    def _snap_radius(self) -> float | None:
        # An extender smooths, but a training row must come back to where the fit put it.
        is_exact = self.extender_ is None or shortcut(self.extender_, "interpolates", "predict")
        return None if is_exact else _SNAP_RADIUS

    def _transform(self, X: Table) -> Array:
        """Extend to new rows; unlike ``transform``, never wrapped by ``set_output``."""
        X = self._checked_queries(X)
        with thread_limit(self.n_jobs):
            return self._extend(X)

    def _extend(self, X: Matrix) -> Array:
        if self.extender_ is None:
            return np.asarray(self.own_extension(X))
        extended = np.reshape(self.extender_.predict(X), (X.shape[0], -1))
        if self.snap_radius_ is None:
            return extended
        points, _ = self._distinct_points()
        return self._snapped(extended, nearest(points, points.prepare(X), 2))

    def _distinct_points(self) -> tuple[Points, Array]:
        """Return the training rows without copies, and which rows of ``embedding_`` they are."""
        points = self.points_
        if points.merged is points:
            return points, Nodes.one_each(points).of_row
        return points.merged, points.distinct.rows

    def _snapped(self, extended: Array, found: Neighbors) -> Array:
        """Blend in the nearest training row's coordinates, fully at it and not at the radius."""
        assert self.snap_radius_ is not None
        first, limit = found.squared[:, 0], self.snap_radius_**2 * found.squared[:, :2][:, -1]
        apart = np.divide(first, limit, out=(first > 0).astype(float), where=first < limit)
        share = (1 - apart[:, None]) ** 2
        own = self.embedding_[self._distinct_points()[1][found.indices[:, 0]]]
        return (1 - share) * extended + share * own


def uses_own_formula(embedder: Any, extender: Any) -> bool:
    """Tell whether an extender only stands for the embedder's formula. Both may be classes."""
    defers = shortcut(extender, "defers_to_embedder", "fit", "predict")
    return bool(defers) and hasattr(embedder, "own_extension")
