"""The kernel contract."""

from typing import Literal

from sklearn.base import BaseEstimator, clone

from alpframe.geometry import Points
from alpframe.geometry.metrics import MetricLike, check_metric
from alpframe.kernels.exact import ExactOperator
from alpframe.kernels.operator import Operator
from alpframe.kernels.profiles import Profile
from alpframe.registry import create
from alpframe.runtime.hooks import shortcut
from alpframe.runtime.types import Array


class Kernel(BaseEstimator):
    """Base class of kernels. A subclass needs only :meth:`profile`.

    Store each constructor argument under its own name, as in scikit-learn. An attribute
    ``metric`` chooses the distance. For speed a kernel may also define :meth:`bind`, and name a
    quicker kernel that ``cvlp`` may use in its place: see :func:`alpframe.kernels.stand_in`.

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
        """Return the :class:`~alpframe.kernels.Operator` that takes its sums over ``points``."""
        return ExactOperator(points, profile_of(self))


def profile_of(kernel: Kernel) -> Profile:
    """Return a kernel's ``compiled_profile``, unless a subclass has changed ``profile`` since."""
    return shortcut(kernel, "compiled_profile", "profile") or Profile(kernel.profile)


def stand_in(kernel: Kernel, hook: Literal["for_many_rows", "for_many_columns"]) -> Kernel:
    """Return the quicker kernel that the optional method ``hook`` names, or else ``kernel``.

    ``for_many_rows()`` need only be right at scales within a neighbourhood, and
    ``for_many_columns()`` at all scales. Neither outlives a subclass's ``profile`` or ``bind``.
    """
    named = shortcut(kernel, hook, "profile", "bind")
    return kernel if named is None else resolve_kernel(named())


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
