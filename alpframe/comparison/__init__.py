"""Compare the runs of a sweep."""

from alpframe.comparison.page import write_html
from alpframe.comparison.ranking import Comparison, compare
from alpframe.comparison.sheet import write_csv
from alpframe.comparison.text import as_text

__all__ = ["Comparison", "as_text", "compare", "write_csv", "write_html"]
