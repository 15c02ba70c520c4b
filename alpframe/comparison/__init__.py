"""Compare runs: on each problem, and across data sets."""

from alpframe.comparison.page import write_html
from alpframe.comparison.publishing import headline, write_all
from alpframe.comparison.sheet import write_csv
from alpframe.comparison.study import Comparison, compare
from alpframe.comparison.text import as_text

__all__ = ["Comparison", "as_text", "compare", "headline", "write_all", "write_csv", "write_html"]
