"""Stopping rules: how much of each level a pyramid keeps."""

from alpframe.extenders.stops import rules  # noqa: F401  (it registers them)
