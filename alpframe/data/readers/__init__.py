"""Open a file in any format that the ``file`` dataset reads."""

from alpframe.data.readers.opening import open_source, read_whole
from alpframe.data.readers.source import READ_KEYS, Purpose, ReadOptions, Source

__all__ = ["READ_KEYS", "Purpose", "ReadOptions", "Source", "open_source", "read_whole"]
