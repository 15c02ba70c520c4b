"""A plane through the values around each row, from the kernel's means of their moments."""

from typing import Self

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.decomposition import PCA

from alpframe.geometry.points import densify
from alpframe.registry import register
from alpframe.runtime.compiled import compiled
from alpframe.runtime.params import check_number
from alpframe.runtime.rounding import varying
from alpframe.runtime.threads import blocks, run_threaded
from alpframe.runtime.types import Array, Matrix

_ROUNDING = 1e-12  # of a second moment; a variance below this share of it may be cancellation
_FARTHEST = 1e50  # keeps a query's fourth powers finite
_EDGE = 3.0  # variances: the squared offset of a corner of evenly spread rows from their mean
_TILT = 1e-3  # of the columns' scales, so that rounding does not choose among tied axes
_BLOCK_ROWS = 4096


@register("smoother", "local_linear")
class LocalLinearSmoother(BaseEstimator):
    """The value at a row of the plane that weighted least squares fits around it.

    Unlike an average, it follows a slope at the edge of the data and where their density changes.
    A row farther from its neighbours than the data are wide tends to the target's median.

    Parameters
    ----------
    ridge : float
        Guards the slope along an axis on which the neighbours hardly vary, given the earlier axes:
        that variance is raised to this share of their mean variance. The share grows once the
        row lies beyond their edge, so far from the data the plane gives way to their average.
        Elsewhere, and with 0, the fit is plain least squares.
    n_components : int
        The plane lies in at most this many principal components. A level's time and memory grow
        with their square.

    Examples
    --------
    >>> from alpframe import LaplacianPyramid
    >>> model = LaplacianPyramid(smoother="local_linear")
    >>> model.fit([[0], [1], [2]], [0, 10, 20]).predict([[2.2]]).round(6)
    array([22.])
    """

    def __init__(self, *, ridge: float = 0.2, n_components: int = 16) -> None:
        self.ridge = ridge
        self.n_components = n_components

    def check_params(self) -> None:
        """Raise ``ValueError`` for a parameter that cannot work."""
        check_number("ridge", self.ridge, at_least=0)
        check_number("n_components", self.n_components, at_least=1, whole=True)

    def fit(self, X: Matrix) -> Self:
        """Find the principal axes, without those along which the rows do not vary."""
        columns = np.flatnonzero(varying(X, exactly=True))
        count = min(self.n_components, X.shape[0], len(columns))
        self.columns_, self.offset_, self.axes_ = columns, None, np.zeros((0, 0))
        self.centre_, self.width_ = np.zeros(0), 1.0
        if not count:
            return self
        if not sparse.issparse(X) or count == min(X.shape[0], len(columns)):
            self.offset_ = np.median(densify(X[:, columns]), axis=0)
        X = self._shifted(X)
        size, tilt = abs(X).max(), 1 + np.linspace(0, _TILT, len(columns))
        pca = PCA(count, random_state=0).fit(X @ sparse.diags_array(tilt / size))
        varies = pca.explained_variance_ > _ROUNDING * pca.explained_variance_[0]
        self.axes_ = pca.components_[varies].T / size
        self.centre_ = np.median(z := X @ self.axes_, axis=0)
        self.width_ = 2 * float(np.linalg.norm(z - self.centre_, axis=1).max())
        return self

    def transform(self, X: Matrix) -> Array:
        """Return the rows' coordinates z on the axes."""
        with np.errstate(over="ignore", invalid="ignore"):
            z = self._shifted(X) @ self.axes_ - self.centre_
        return np.clip(np.nan_to_num(z), -_FARTHEST, _FARTHEST)

    def statistics(self, X: Array, values: Array) -> Array:
        """Return z, the lower triangle of z zᵀ, the values v, and v zᵀ."""
        rows, columns = np.tril_indices(X.shape[1])
        crossed = (values[:, :, None] * X[:, None]).reshape(len(X), -1)
        return np.hstack([X, X[:, rows] * X[:, columns], values, crossed])

    def estimate(self, means: Array, X: Array, sigma: float) -> Array:
        """Solve each row's normal equations."""
        d = X.shape[1]
        out = np.empty((len(X), (means.shape[1] - d * (d + 3) // 2) // (d + 1)))

        def solve(block: slice) -> None:
            moments, z = (np.array(part[block], order="C") for part in (means, X))
            _planes(moments, z, float(self.ridge), out[block])

        run_threaded(solve, blocks(len(X), _BLOCK_ROWS))
        # From afar even the widest level sees one row, and each level would repeat its residual.
        gaps = np.linalg.norm(X - means[:, :d], axis=1, keepdims=True)
        return out / np.maximum(gaps / self.width_, 1) ** 2

    def _shifted(self, X: Matrix) -> Matrix:
        X = X[:, self.columns_]
        return X if self.offset_ is None else densify(X) - self.offset_


@compiled
def _planes(means: Array, z: Array, ridge: float, out: Array) -> None:
    """Write v̄ + cov(v, z) cov(z, z)⁻¹ (z − z̄) for each row: Cholesky, with a least pivot."""
    d, n_targets = z.shape[1], out.shape[1]
    first_value = d * (d + 3) // 2
    lower, step = np.empty((d, d)), np.empty(d)
    for row in range(len(z)):
        mean, spread, offset, noise = means[row], 0.0, 0.0, 1e-100
        for i in range(d):
            for j in range(i + 1):
                lower[i, j] = mean[d + i * (i + 1) // 2 + j] - mean[i] * mean[j]
            step[i] = z[row, i] - mean[i]
            spread += max(lower[i, i], 0.0)
            offset += step[i] ** 2
            noise += _ROUNDING * abs(lower[i, i] + mean[i] ** 2)
        beyond = max(offset - _EDGE * spread, 0.0)
        least = ridge * (spread + beyond**2 / (spread + noise)) / max(d, 1) + noise
        for i in range(d):
            for j in range(i + 1):
                rest = lower[i, j]
                for k in range(j):
                    rest -= lower[i, k] * lower[j, k]
                lower[i, j] = rest / lower[j, j] if j < i else np.sqrt(max(rest, least))
            for k in range(i):
                step[i] -= lower[i, k] * step[k]
            step[i] /= lower[i, i]
        for i in range(d - 1, -1, -1):
            step[i] /= lower[i, i]
            for k in range(i):
                step[k] -= lower[i, k] * step[i]
        for target in range(n_targets):
            value = out[row, target] = mean[first_value + target]
            first = first_value + n_targets + target * d
            for i in range(d):
                out[row, target] += (mean[first + i] - value * mean[i]) * step[i]
