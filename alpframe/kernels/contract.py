"""What the registry asks of a kernel."""

from typing import Any

from alpframe.kernels.base import Kernel
from alpframe.registry.contracts import keyword_problem, method_problem


def problem(name: str, factory: Any) -> str | None:
    """Say why ``factory`` cannot be a kernel, or return None."""
    if isinstance(factory, type):
        if not issubclass(factory, Kernel):
            return "derive it from alpframe.Kernel"
        if factory.profile is Kernel.profile:
            return "it needs the method profile(self, r)"
    return keyword_problem(factory) or method_problem(factory, profile=("r",))
