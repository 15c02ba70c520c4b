"""The metrics and curves that tasks report."""

from alpframe.tasks.scores import built_in  # noqa: F401  (it registers them)
