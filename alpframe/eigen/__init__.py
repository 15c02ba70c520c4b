"""Leading eigenpairs of an affinity, also when they repeat or crowd against one."""

from alpframe.eigen.solver import EigenSolver

__all__ = ["EigenSolver"]
