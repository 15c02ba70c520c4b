"""The cross-validated pyramid and the parts that only it uses."""

from alpframe.extenders.cvlp.estimator import CrossValidatedPyramid

__all__ = ["CrossValidatedPyramid"]
