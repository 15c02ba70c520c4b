"""What every reader is given and what it hands back."""

import codecs
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from alpframe.data.names import tidy
from alpframe.data.wording import listing
from alpframe.registry import unknown_name
from alpframe.runtime.memory import available_bytes

CHUNK_CELLS = 1_000_000
WHITESPACE = " "
_ALWAYS_ALLOWED = 2**26
_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "whitespace": WHITESPACE}
_DECIMALS = {"point": ".", "comma": ","}


@dataclass(kw_only=True)
class ReadOptions:
    """The ``file`` dataset's keys that say how to read; None leaves it to the reader."""

    sheet: Any = None
    variable: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    skip_rows: Any = None
    na_values: Any = None
    max_gb: float | None = None

    def __post_init__(self) -> None:
        if self.delimiter is not None:
            self.delimiter = _DELIMITERS.get(self.delimiter, self.delimiter)
            if len(self.delimiter) != 1 or self.delimiter in '"\r\n':
                raise ValueError(unknown_name("data.delimiter", self.delimiter, _DELIMITERS))
        if self.decimal is not None:
            self.decimal = _DECIMALS.get(self.decimal, self.decimal)
            if self.decimal not in _DECIMALS.values():
                raise ValueError(unknown_name("data.decimal", self.decimal, _DECIMALS))
        try:
            "".encode(codecs.lookup(self.encoding or "utf-8").name)
        except LookupError:
            raise ValueError(
                f"Unknown data.encoding {self.encoding!r}; give a name such as cp1250 or gbk."
            ) from None
        lines = self.skip_rows if isinstance(self.skip_rows, list) else [self.skip_rows or 0]
        if not all(type(line) is int and line >= 0 for line in lines):
            raise ValueError(
                f"data.skip_rows is a count or a list of line numbers; got {self.skip_rows!r}."
            )
        if not isinstance(self.na_values, list):
            self.na_values = [] if self.na_values is None else [self.na_values]

    def skips(self, line: int) -> bool:
        """Tell whether ``skip_rows`` leaves out the line with this number, counted from 1."""
        if isinstance(self.skip_rows, list):
            return line in self.skip_rows
        return line <= (self.skip_rows or 0)

    def check_size(self, n_bytes: float) -> None:
        """Refuse more data than the limit, which leaves room for the copies that a run makes."""
        if self.max_gb is None and n_bytes < _ALWAYS_ALLOWED:
            return
        limit = available_bytes() / 6e9 if self.max_gb is None else self.max_gb
        if n_bytes > limit * 1e9:
            raise MemoryError(
                f"It needs at least {n_bytes / 1e9:.3g} GB once unpacked, and the limit is "
                f"{limit:.3g} GB. Use fewer rows or columns, or raise data.max_gb."
            )


@dataclass(kw_only=True)
class Table:
    """An open file. Its chunks hold raw cells, indexed by line or row number.

    ``extras`` are columns that are no features unless asked for, such as a saved index. Without
    a header, ``named`` is false and the other columns are called 0, 1, 2, ... ``notes`` grows
    as the chunks are read.
    """

    chunks: Iterator[pd.DataFrame]
    columns: list[str]
    extras: list[str] = field(default_factory=list)
    named: bool = True
    delimiter: str | None = None
    notes: list[str] = field(default_factory=list)


def chunk_rows(width: int) -> int:
    """Return how many rows to read at a time. Each column has a cost, so wide chunks are larger."""
    return max(CHUNK_CELLS // max(width, 10), min(500, 1 + 10**7 // width))


def column_names(cells: list[Any], notes: list[str]) -> list[str]:
    """Return a header's cells as distinct names, following pandas for blanks and repeats."""
    names: dict[str, None] = {}
    renamed = []
    for position, cell in enumerate(cells):
        name = stem = tidy(cell) or f"Unnamed: {position}"
        copy = 0
        while name in names:
            copy += 1
            name = f"{stem}.{copy}"
        names[name] = None
        renamed += [name] * (copy > 0)
    if renamed:
        notes.append(f"Renamed columns that repeat a name: {listing(renamed)}.")
    return list(names)
