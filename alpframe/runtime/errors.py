"""Errors that a caller may want to tell from a bug."""


class CoverageError(ValueError):
    """A model has too few held-out errors, or none, for intervals or sets of this coverage.

    A run that was not asked for a coverage then goes on without them.
    """
