"""Open a table in any format that the ``file`` dataset reads."""

from alpframe.data.readers.formats import open_table, read_table
from alpframe.data.readers.table import ReadOptions, Table

__all__ = ["ReadOptions", "Table", "open_table", "read_table"]
