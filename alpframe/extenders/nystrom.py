"""Geometric harmonics: the Nyström extension of any function.

Coifman and Lafon, "Geometric harmonics: a novel tool for multiscale out-of-sample extension of
empirical functions" (2006).
"""

from typing import NamedTuple, Self

import numpy as np
from scipy import sparse
from sklearn.base import clone
from sklearn.utils import check_consistent_length

from alpframe.eigen import EigenSolver
from alpframe.extenders.base import Extender
from alpframe.extenders.folds import shuffled_folds
from alpframe.geometry import Points
from alpframe.geometry.neighborhoods import Nodes
from alpframe.geometry.order import split_order
from alpframe.geometry.scales import median_distance
from alpframe.geometry.validation import group_codes
from alpframe.kernels.base import Kernel, resolve_kernel
from alpframe.kernels.operator import Operator, scale_symmetrically
from alpframe.registry import register
from alpframe.runtime.params import check_number
from alpframe.runtime.progress import progress
from alpframe.runtime.rounding import first_minimum
from alpframe.runtime.threads import thread_limit
from alpframe.runtime.types import Array, Matrix, Table

_SEARCH_ROWS = 1000  # each scale tried decomposes a matrix of so many rows, in a fifth of a second
_ENOUGH_HELD_OUT, _VALIDATION_ROWS = 100, 2000  # they give an RMSE to about 7 % and 1.6 %
_OCTAVES = np.arange(2, -9, -1)  # the scales tried, about the median distance, widest first
_MOST_SPARSE_PAIRS = 100  # the final fit finds them by iteration, on any number of rows
# Over each range, the error in ``experiments.sensitivity scales`` stays the same.
_CLEARLY_WORSE = 1.1  # two scales in a row this much worse than the best end the search; 1.02 to 2
_SMALLEST_EIGENVALUE = 1e-8  # of the largest, as the extension divides by it; 1e-10 to 1e-6


@register("extender", "nystrom")
class NystromExtender(Extender):
    """Nyström extension through the kernel's leading eigenvectors (geometric harmonics).

    The centred target is projected on the eigenvectors, and each is extended by
    ψ(x) = Σⱼ k(x, xⱼ) ψ(xⱼ) / λ. Far from the data the prediction returns to the mean.

    As the ``extender`` of a spectral embedder it stands for the exact Nyström formula with that
    embedder's own kernel, and the parameters below play no part.

    Parameters
    ----------
    kernel : Kernel or str
    sigma : float or "auto"
        Scale in exp(−d²/σ²).
    n_components : int or "auto"
        Eigenpairs to use, of those above 1e-8 of the largest eigenvalue. Copies of a repeated
        eigenvalue are kept together. What is "auto" is chosen on held-out fifths of the rows.
    random_state : int, optional
        Seed of those splits.
    n_jobs : int, optional
        Threads. By default as many as BLAS may use.

    Attributes
    ----------
    sigma_ : float
    n_components_ : int

    Examples
    --------
    >>> import numpy as np
    >>> from alpframe import NystromExtender
    >>> X = np.linspace(0, 6, 50)[:, None]
    >>> NystromExtender().fit(X, np.sin(X[:, 0])).predict([[np.pi / 2]]).round(2)
    array([1.])
    """

    defers_to_embedder = True

    def __init__(
        self,
        *,
        kernel: Kernel | str | None = "gaussian",
        sigma: float | str = "auto",
        n_components: int | str | None = "auto",
        random_state: int | None = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.kernel = kernel
        self.sigma = sigma
        self.n_components = n_components
        self.random_state = random_state
        self.n_jobs = n_jobs

    def check_params(self) -> None:
        super().check_params()
        resolve_kernel(self.kernel)
        check_number("sigma", self.sigma, above=0, also=["auto"])
        check_number("n_components", self.n_components, at_least=1, whole=True, also=["auto", None])

    def fit(self, X: Table, y: Table, groups: Table = None) -> Self:
        """Fit to rows ``X`` and a target ``y`` with one column or several.

        Rows with equal ``groups`` are held out together.
        """
        points, y = self._checked_input(X, y)
        check_consistent_length(y, groups)
        y = self._learn_units(y)
        self.kernel_ = resolve_kernel(self.kernel)
        nodes = _nodes(points)
        operator = self.kernel_.bind(nodes.points)
        operator.check_affinity_fits()
        self.mean_ = y.mean(axis=0)
        with thread_limit(self.n_jobs):
            self.sigma_, count = self._choose_settings(points, y - self.mean_, groups)
            basis = _harmonics(operator, nodes.counts, self.sigma_, count)
        self.n_components_ = len(basis.values)
        means = nodes.totals(y - self.mean_) / nodes.counts[:, None]
        self.coefficients_ = (basis.vectors / basis.values) @ (basis.vectors.T @ means)
        self.reach_, self.eigensolver_ = basis.reach, basis.eigensolver
        self._keep_groups(groups, points.distinct.rows)
        self.points_ = nodes.points
        return self

    def as_tuned(self) -> Self:
        """Return an unfitted copy that takes this fit's settings, and need not search again."""
        return clone(self).set_params(sigma=self.sigma_, n_components=self.n_components_)

    def _predict(self, X: Matrix) -> Array:
        operator, rows = self.kernel_.bind(self.points_), self.points_.prepare(X)
        return self.mean_ + operator.affinity_sums(
            rows, self.coefficients_, self.sigma_, self.reach_, relative=False
        )

    def _choose_settings(self, points: Points, y: Array, groups: Table) -> tuple[float, int]:
        count = None if self.n_components in ("auto", None) else int(self.n_components)
        if self.sigma != "auto" and count:
            return float(self.sigma), count
        order = np.random.default_rng(self.random_state).permutation(split_order(points, y))
        y = y / np.where(y.any(axis=0), y.std(axis=0), 1)
        splits = _group_splits(order, groups, self.random_state) or _splits(order)
        folds = [_Fold.of(points, y, self.kernel_, *split) for split in splits]
        sample = points.take(splits[0][0])
        sigmas = [float(self.sigma)] if self.sigma != "auto" else _scales_to_try(sample)
        trials: list[tuple[float, float, int]] = []
        for sigma in progress(sigmas, "scales"):
            curves = [fold.errors_by_count(sigma, count) for fold in folds]
            errors = np.sqrt(np.mean([c[: min(map(len, curves))] ** 2 for c in curves], axis=0))
            chosen = len(errors) if count else int(first_minimum(errors)) + 1
            trials.append((errors[chosen - 1], sigma, chosen))
            # Once the scale is too narrow to reach the held-out rows, it only gets worse.
            if len(trials) > 2 and min(trials[-2:])[0] > _CLEARLY_WORSE * min(trials)[0]:
                break
        _, sigma, chosen = trials[int(first_minimum(np.array(trials)[:, 0]))]
        return sigma, count or chosen


class _Harmonics(NamedTuple):
    values: Array
    vectors: Array
    """Each node's sum of the eigenvectors over its rows: (nodes, pairs)."""
    is_last: Array
    """Whether each pair ends an eigenspace, within which no basis is better than another."""
    reach: Array | None
    eigensolver: str | None


def _nodes(points: Points) -> Nodes:
    """Return the distinct rows in their canonical order, each with its number of copies."""
    distinct = points.distinct
    return Nodes(points.take(distinct.rows), distinct.inverse, distinct.counts)


def _harmonics(operator: Operator, copies: Array, sigma: float, count: int | None) -> _Harmonics:
    matrix, reach = operator.affinity(sigma)
    roots = np.sqrt(copies)
    if copies.max() > 1:
        matrix = scale_symmetrically(matrix, roots)
    count = count or (_MOST_SPARSE_PAIRS if sparse.issparse(matrix) else matrix.shape[0])
    solver = EigenSolver(matrix)
    values, vectors, is_last = solver.eigenspaces(count)
    usable = values > _SMALLEST_EIGENVALUE * values[0]
    vectors = vectors[:, usable] * roots[:, None]
    return _Harmonics(values[usable], vectors, is_last[usable], reach, solver.method)


def _scales_to_try(points: Points) -> list[float]:
    return list(median_distance(points) * 2.0**_OCTAVES)


def _splits(order: Array) -> list[tuple[Array, Array]]:
    """Return the fitted and held-out rows of one fifth, or of more where a fifth is too few."""
    size = int(np.clip(len(order) // 5, 1, _VALIDATION_ROWS))
    if len(order) - size < 2:
        return [(order, order)]
    starts = size * np.arange(min(-(-_ENOUGH_HELD_OUT // size), 5, len(order)))
    fifths = [slice(start, start + size) for start in starts]
    return [(np.delete(order, fifth)[:_SEARCH_ROWS], order[fifth]) for fifth in fifths]


def _group_splits(order: Array, groups: Table, seed: int | None) -> list[tuple[Array, Array]]:
    """Return the same for fifths of the groups, all five, since it is groups that must be many."""
    if groups is None or not np.ptp(codes := group_codes(groups)[order]):
        return []
    is_held = shuffled_folds(5, codes, seed).tests.T
    splits = [(order[~held][:_SEARCH_ROWS], order[held][:_VALIDATION_ROWS]) for held in is_held]
    return [split for split in splits if len(split[0]) > 1]


class _Fold(NamedTuple):
    operator: Operator
    copies: Array
    means: Array
    queries: Matrix
    truth: Array

    @classmethod
    def of(cls, points: Points, y: Array, kernel: Kernel, fitted: Array, held: Array) -> "_Fold":
        nodes = _nodes(points.take(fitted))
        means = nodes.totals(y[fitted]) / nodes.counts[:, None]
        queries = nodes.points.prepare(points.X[held])
        return cls(kernel.bind(nodes.points), nodes.counts, means, queries, y[held])

    def errors_by_count(self, sigma: float, count: int | None) -> Array:
        """Return the held-out RMSE with 1, 2, … eigenpairs."""
        values, vectors, is_last, reach, _ = _harmonics(self.operator, self.copies, sigma, count)
        extended = self.operator.affinity_sums(
            self.queries, vectors / values, sigma, reach, relative=False
        )
        missed, errors = self.truth.copy(), []
        for harmonic, coefficients in zip(extended.T, vectors.T @ self.means, strict=True):
            missed -= np.outer(harmonic, coefficients)
            errors.append(np.sqrt(np.mean(missed**2)))
        return np.where(is_last, errors, np.inf)
