"""Let pyarrow parse the body of a large text table, for as long as its lines are plain.

The first block with anything that needs a note or an error, such as an empty line or a row of
the wrong length, is left to the line-by-line reader, and so is all that follows. So the
quickest tables are UTF-8, with decimal points, and no semicolons or comments below the header.
"""

import csv
from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from alpframe.data.columns.index_and_totals import may_be_index
from alpframe.data.columns.names import is_plain_name, spellings
from alpframe.data.parsing.numerals import MISSING, NUMBER
from alpframe.data.readers.grids.lines import MAX_LINE, Line, encoding_of, first_bytes, unpacked
from alpframe.data.readers.grids.shape import Row
from alpframe.data.readers.source import WHITESPACE, ReadOptions, Source

FEWEST_BYTES, BLOCK_BYTES = 2**18, 2**24
_TEXT = pa.large_string()
_AS_PANDAS = {_TEXT: pd.StringDtype("pyarrow")}.get
# Cells that Python's csv module might read otherwise, and first cells of empty lines or comments.
_ODD_CELL, _ODD_WORD = r'^ |["\r\n\x00\x{feff}]', r"^$|[\s\pZ\x0b\x1c-\x1f\x85]"
_COMMENT, _BLANK = r"^(#|```)", r"^[\s\pZ,;]*$"
_NUMBER_WITH_COMMA = r"^[^\pL]*\d[^\pL]*,|^[^\pL]*,\d"


class Bulk:
    """The quick reader of one file. ``next_line`` is the first line that it has not parsed."""

    def __init__(self, path: Path, options: ReadOptions, delimiter: str) -> None:
        self.path, self.options, self.delimiter = path, options, delimiter
        self.next_line = 0
        self._last_lines: list[Line] | None = None

    def unparsed(self, lines: Iterable[Line]) -> Iterator[Line]:
        """Pass on the lines that are still to be read."""
        for line in lines:
            if self._last_lines is not None:
                break
            if line[0] >= self.next_line:
                yield line
        yield from self._last_lines or ()

    def chunks(self, sample: list[Row], source: Source) -> Iterable[pd.DataFrame]:
        """Parse from the first row of ``sample`` on; columns of plain numbers become floats."""
        first, options = sample[0][0], self.options
        skipped = options.skip_rows if isinstance(options.skip_rows, list) else []
        if (
            self.path.stat().st_size < FEWEST_BYTES
            or max(skipped, default=0) > first
            or not self.delimiter.isascii()
            or encoding_of(first_bytes(self.path), options.encoding) != "utf-8"
        ):
            return ()
        numbers = self._numeric_columns(sample, source.columns)
        if any("." in cells[i] for _, cells in sample for i in numbers if i < len(cells)):
            source.decimal = "."
        return self._chunks(first, source.columns, numbers)

    def _numeric_columns(self, sample: list[Row], columns: list[str]) -> set[int]:
        """Return the positions of the columns that lose nothing by being parsed at once."""
        options = self.options
        verbatim = spellings([str(name) for name in options.purpose.verbatim], columns)
        # Once it is transposed, the ids are its header, and other names those of its rows.
        asked = [
            name for name in options.purpose.verbatim if not (options.transpose and name == "id")
        ]
        by_name = not asked if options.transpose else all(map(is_plain_name, asked))
        # Between semicolons 1.234 may be a thousand, which only the whole column can tell.
        if not by_name or self.delimiter == ";" or options.decimal == ",":
            return set()
        kept = {*verbatim.values(), *filter(may_be_index, columns[:1])}
        rows = [cells for _, cells in sample[:50] if len(cells) == len(columns)]
        return {
            position
            for position, cells in enumerate(zip(*rows, strict=True))
            if columns[position] not in kept and all(map(_is_plain, cells))
        }

    def _chunks(self, line: int, columns: list[str], numbers: set[int]) -> Iterator[pd.DataFrame]:
        with unpacked(self.path) as stream:
            above = b"".join(stream.readline(MAX_LINE) for _ in range(line - 1))
            if len(above.splitlines()) != line - 1:  # a bare carriage return ends a line too
                return
            while block := stream.read(BLOCK_BYTES):
                rest = stream.readline(MAX_LINE)
                blank: list[bytes] = []
                if len(block) < BLOCK_BYTES:
                    body = block.rstrip(b"\r\n")
                    block, blank = body, block[len(body) :].splitlines()[1:]
                table = self._parsed(block + rest, columns, numbers)
                if table is None and numbers:
                    table = self._parsed(block + rest, columns, numbers := set())
                if table is None or len(rest) == MAX_LINE:
                    return
                lines = pd.RangeIndex(line, line := line + len(table), name="line")
                frame = table.to_pandas(types_mapper=_AS_PANDAS, use_threads=False)
                frame.index, self.next_line = lines, line
                yield frame
                if blank:
                    self._last_lines = [(line + i, "\n") for i in range(len(blank))]
            self._last_lines = self._last_lines or []

    def _parsed(self, block: bytes, columns: list[str], numbers: set[int]) -> pa.Table | None:
        types = {name: pa.float64() if i in numbers else _TEXT for i, name in enumerate(columns)}
        gaps = [word for word in MISSING if word or self.delimiter != WHITESPACE]
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(block),
                # Threads share out pieces of this size, each of which must hold whole rows.
                pyarrow.csv.ReadOptions(
                    column_names=columns, block_size=2**21 + 500 * len(columns)
                ),
                pyarrow.csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(column_types=types, null_values=gaps),
            )
        except pa.ArrowInvalid:
            return None
        return table if self._is_plain(table, bool(numbers)) else None

    def _is_plain(self, table: pa.Table, has_numbers: bool) -> bool:
        patterns = [_ODD_CELL, *[_ODD_WORD] * (self.delimiter == WHITESPACE)]
        patterns += [_NUMBER_WITH_COMMA] * has_numbers  # it has a say in the decimal mark
        texts = [column for column in table.columns if column.type == _TEXT]
        text = pa.chunked_array([part for column in texts for part in column.chunks], _TEXT)
        if _has(text, "|".join(patterns)):
            return False
        if (pc.max(pc.binary_length(text)).as_py() or 0) > csv.field_size_limit():
            return False
        if table[0].type == _TEXT and _has(table[0], _COMMENT):
            return False
        for column in table.column_names:
            cells = table[column]
            blank = (
                pc.match_substring_regex(cells, _BLANK) if cells.type == _TEXT else cells.is_null()
            )
            if not pc.any(blank).as_py():
                return True
            table = table.filter(blank)
        return False


def _is_plain(cell: str) -> bool:
    cell = cell.strip()
    return cell in MISSING or (cell.isascii() and "," not in cell and bool(NUMBER.fullmatch(cell)))


def _has(cells: pa.ChunkedArray, pattern: str) -> bool:
    return bool(pc.any(pc.match_substring_regex(cells, pattern)).as_py())
