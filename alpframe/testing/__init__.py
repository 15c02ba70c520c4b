"""Conformance checks for plugins. The built-in components pass the same checks.

Each takes a registry name or the component itself, and raises ``AssertionError`` with the rule
that was broken. None of them needs pytest.
"""

from alpframe.testing.datasets import check_dataset
from alpframe.testing.estimators import check_embedder, check_extender
from alpframe.testing.kernels import check_kernel

__all__ = ["check_dataset", "check_embedder", "check_extender", "check_kernel"]
