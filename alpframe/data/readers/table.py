"""The old place of ``chunk_rows``."""

from alpframe.data.readers.source import chunk_rows  # noqa: F401
