"""The imputer's parameters, and what it keeps of a fit."""

import warnings
from functools import cached_property
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags, check_consistent_length
from sklearn.utils.validation import check_is_fitted, validate_data

from alpframe.extenders.base import resolve_extender
from alpframe.extenders.imputer.corrections import Correction, Estimates, fit_corrections
from alpframe.extenders.imputer.donors import Donors
from alpframe.geometry.validation import group_codes, refuse_anndata
from alpframe.runtime.masks import unmasked
from alpframe.runtime.params import check_n_jobs, check_number
from alpframe.runtime.threads import blocks, thread_limit
from alpframe.runtime.types import Array, Table

_FORM: dict[str, Any] = {"dtype": np.float64, "order": "C", "ensure_all_finite": "allow-nan"}
_BLOCK_CELLS = 2**21


class ExtenderImputer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """Fills each gap from the row's other values, and leaves those as they are.

    A gap gets its conditional mean under one Gaussian of all columns. Two local parts correct
    that: the residuals of *donors*, the training rows nearest in the columns that the row has, and
    an extender of the column's residuals. Their shares are chosen on hidden cells. One fit serves
    every pattern of gaps, also in columns that had none.

    Filled values stay within their column's training range, unless the row itself leaves those
    ranges. A row without any value gets the columns' means, and a column without any training
    value gets 0, both with a warning.

    Parameters
    ----------
    extender : regressor or str
        Fitted once for each column, on the 12 columns most related to it.
    blocks : list, optional
        A name or number for each column. Columns that share one are missing together, as the
        one-hot columns of a label are, and are filled together.
    max_rows : int
        The size of the sample on which the extenders and the shares are learned.
    max_donors : int
        The size of the sample of donors. Each row to be filled is compared with all of them.
    random_state : int, optional
        Seed of the samples and of the hidden cells.
    n_jobs : int, optional
        Threads. By default as many as BLAS may use.

    Attributes
    ----------
    empty_ : array of bool
        The columns without any training value.

    Examples
    --------
    >>> import numpy as np
    >>> from alpframe import ExtenderImputer
    >>> x = np.linspace(-2, 2, 200)
    >>> ExtenderImputer().fit(np.c_[x, x**2]).transform([[1.0, np.nan]]).round(1)
    array([[1., 1.]])
    """

    def __init__(
        self,
        *,
        extender: Any = "alp",
        blocks: Any = None,
        max_rows: int = 2000,
        max_donors: int = 20_000,
        random_state: int | None = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.extender = extender
        self.blocks = blocks
        self.max_rows = max_rows
        self.max_donors = max_donors
        self.random_state = random_state
        self.n_jobs = n_jobs

    def check_params(self) -> None:
        """Raise ``ValueError`` for a parameter that cannot work, without needing data."""
        resolve_extender(self.extender)
        check_number("max_rows", self.max_rows, at_least=2, whole=True)
        check_number("max_donors", self.max_donors, at_least=2, whole=True)
        check_n_jobs(self.n_jobs)

    def fit(self, X: Table, y: Table = None, groups: Table = None) -> Self:
        """Learn from rows with or without NaN. Rows with equal ``groups`` are hidden together."""
        self.check_params()
        refuse_anndata(X)
        for name in ("corrections_", "_donors"):
            self.__dict__.pop(name, None)  # a refit that fails must not leave half a model
        X = validate_data(self, unmasked(X), **_FORM)
        check_consistent_length(X, groups)
        block_of, rng = self._block_of(X.shape[1]), np.random.default_rng(self.random_state)
        self.empty_ = np.isnan(X).all(axis=0)
        self._warn_of_empty_columns()
        order = rng.permutation(len(X))[: self.max_donors]
        if groups is not None:
            groups = group_codes(groups)[order]
        with thread_limit(self.n_jobs):
            donors, extender = Donors.fit(X, block_of, order, rng), resolve_extender(self.extender)
            corrections = fit_corrections(extender, donors, self.max_rows, block_of, groups, rng)
        self.donors_, self.corrections_ = donors.stored, [each._asdict() for each in corrections]
        return self

    def transform(self, X: Table) -> Array:
        """Return a copy of ``X`` with its gaps filled."""
        X = self._checked(X)
        gaps = np.isnan(X)
        if n_empty := np.count_nonzero(gaps.all(axis=1)):
            warnings.warn(
                f"{n_empty:,} of {len(X):,} rows have no value at all, and get the columns' means.",
                stacklevel=3,
            )
        rows = np.flatnonzero(gaps.any(axis=1))
        with thread_limit(self.n_jobs):
            for block in blocks(len(rows), _BLOCK_CELLS // X.shape[1]):
                X[rows[block]] = self._filled(X[rows[block]])
        return X

    def draws(self, X: Table, count: int = 16) -> Array:
        """Return several plausible fillings of ``X``, shaped (at most ``count``, rows, columns).

        Their spread is the doubt of the filling. Each comes from one of the nearest donors.
        """
        check_number("count", count, at_least=1, whole=True)
        X = self._checked(X)
        with thread_limit(self.n_jobs):
            return self._donors.draws(X, count)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "corrections_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in super().__getstate__().items() if key != "_donors"}

    @cached_property
    def _donors(self) -> Donors:
        return Donors(**self.donors_)

    def _checked(self, X: Table) -> Array:
        check_is_fitted(self)
        refuse_anndata(X)
        return validate_data(self, unmasked(X), reset=False, copy=True, **_FORM)

    def _block_of(self, width: int) -> Array:
        if self.blocks is None:
            return np.arange(width)
        if np.shape(self.blocks) != (width,):
            raise ValueError(
                f"blocks must hold one name or number for each of the {width} columns, "
                f"not {self.blocks!r}."
            )
        return np.unique(self.blocks, return_inverse=True)[1]

    def _warn_of_empty_columns(self) -> None:
        if self.empty_.any():
            names = getattr(self, "feature_names_in_", np.arange(len(self.empty_)))[self.empty_]
            warnings.warn(
                f"The columns {names.tolist()} have no value in any training row. Their gaps "
                "become 0, which says nothing about them: drop these columns.",
                stacklevel=3,
            )

    def _filled(self, X: Array) -> Array:
        gaps = np.isnan(X)
        estimates = Estimates.of(self._donors, self._donors.standardised(X))
        filled = estimates.completed.copy()
        for correction in (Correction(**stored) for stored in self.corrections_):
            rows = np.flatnonzero(gaps[:, correction.columns].any(axis=1) & ~gaps.all(axis=1))
            if len(rows):
                filled[np.ix_(rows, correction.columns)] += correction(estimates.take(rows))
        return self._donors.into(X, filled)
