"""Compare the runs of a sweep."""

from alpframe.comparison.ranking import Comparison, compare
from alpframe.comparison.text import as_text

__all__ = ["Comparison", "as_text", "compare"]
