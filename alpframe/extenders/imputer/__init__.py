"""Fill gaps in three steps: a Gaussian's conditional mean, donors' residuals, and an extender."""

from alpframe.extenders.imputer.estimator import ExtenderImputer

__all__ = ["ExtenderImputer"]
