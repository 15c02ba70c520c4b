"""Conformance checks for plugins. The built-in components pass the same checks.

Each takes a registry name or the component itself, and raises ``AssertionError`` with the rule
that was broken. None of them needs pytest.
"""

from alpframe.testing.datasets import check_dataset
from alpframe.testing.distances import check_distance
from alpframe.testing.estimators import check_embedder, check_extender
from alpframe.testing.kernels import check_kernel
from alpframe.testing.pyramid_parts import check_smoother, check_stop
from alpframe.testing.scores import check_score

__all__ = [
    "check_dataset",
    "check_distance",
    "check_embedder",
    "check_extender",
    "check_kernel",
    "check_score",
    "check_smoother",
    "check_stop",
]
