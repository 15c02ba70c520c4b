"""The eigensolver's former place."""

from alpframe.eigen import EigenSolver

__all__ = ["EigenSolver"]
