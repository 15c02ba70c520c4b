"""The kernel contract."""

from sklearn.base import BaseEstimator, clone

from alpframe.geometry import Points
from alpframe.geometry.metrics import MetricLike, check_metric
from alpframe.kernels.exact import ExactOperator
from alpframe.kernels.operator import Operator
from alpframe.kernels.profiles import Profile
from alpframe.registry import create
from alpframe.runtime.types import Array


class Kernel(BaseEstimator):
    """Base class of kernels. A subclass needs only :meth:`profile`.

    Store each constructor argument under its own name, as in scikit-learn. An attribute
    ``metric`` chooses the distance.

    Examples
    --------
    >>> from alpframe import Kernel, LaplacianPyramid
    >>> class Cauchy(Kernel):
    ...     def profile(self, r):
    ...         return 1 / (1 + r**2)
    >>> model = LaplacianPyramid(kernel=Cauchy()).fit([[0], [1], [2]], [0, 1, 4])
    >>> model.predict([[1]]).round(1)
    array([1.])
    """

    metric: MetricLike = "euclidean"

    def profile(self, r: Array) -> Array:
        """Return the weight at each ``r``, a distance divided by σ."""
        raise NotImplementedError(f"{type(self).__name__} must define profile(self, r).")

    def check_params(self) -> None:
        """Raise ``ValueError`` for a parameter that cannot work, without needing data."""
        check_metric(self.metric)

    def bind(self, points: Points) -> Operator:
        """Return this kernel as an operator on ``points``. Internal: plugins leave it alone."""
        return ExactOperator(points, Profile(self.profile))


def resolve_kernel(kernel: Kernel | str | None) -> Kernel:
    """Return a checked kernel of one's own from an instance, a registry name or None."""
    if kernel is None or isinstance(kernel, str):
        kernel = create("kernel", "gaussian" if kernel is None else kernel)
    if not isinstance(kernel, Kernel):
        raise ValueError(
            f"kernel must be a registry name or an instance of alpframe.Kernel, not {kernel!r}."
        )
    kernel.check_params()
    return clone(kernel)
