"""The public way for an extender of one's own to use its kernel."""

import numpy as np
from sklearn.utils import check_array, check_consistent_length

from alpframe.geometry.model import PointModel
from alpframe.geometry.validation import checked_points, query_rows, refuse_anndata, training_rows
from alpframe.kernels.base import Kernel, resolve_kernel
from alpframe.runtime.masks import refuse_masked
from alpframe.runtime.params import check_number
from alpframe.runtime.types import Array, Table


def kernel_average(
    kernel: Kernel | str | None, X: Table, values: Table, sigma: float, X_new: Table = None
) -> Array:
    """Average ``values`` with a kernel's weights, in its metric and by its own fast method.

    Parameters
    ----------
    kernel : Kernel or str
    X : array of shape (rows, features)
        The training rows.
    values : array of shape (rows,) or (rows, columns)
    sigma : float
        The scale: a row at distance d weighs ``kernel.profile(d / sigma)``.
    X_new : array of shape (new rows, features), optional
        Where to take the averages. By default they are taken at the training rows, each without
        itself, which gives leave-one-out predictions.

    Examples
    --------
    >>> from alpframe.kernels import kernel_average
    >>> kernel_average("gaussian", [[0], [2]], [10, 20], sigma=1, X_new=[[1]])
    array([15.])
    >>> kernel_average("gaussian", [[0], [2]], [10, 20], sigma=1)
    array([20., 10.])
    """
    kernel = resolve_kernel(kernel)
    check_number("sigma", sigma, above=0)
    refuse_masked(values=values)
    values = check_array(values, dtype=np.float64, order="C", ensure_2d=False, input_name="values")
    refuse_anndata(X)
    check_consistent_length(X, values)
    average = _KernelAverage().fit(X, kernel)
    operator, columns = kernel.bind(average.points_), values.reshape(len(values), -1)
    if X_new is None:
        out = operator.smooth(columns, float(sigma), leave_out=True).others
    else:
        rows = average.points_.prepare(query_rows(average, X_new))
        out = operator.extend(rows, columns[None], np.array([sigma], dtype=float))[0]
    return out.reshape(len(out), *values.shape[1:])


class _KernelAverage(PointModel):
    """Holds the training rows, so that new ones are checked as every estimator checks them."""

    def fit(self, X: Table, kernel: Kernel) -> "_KernelAverage":
        self.points_ = checked_points(training_rows(self, X), kernel.metric)
        return self
