"""Read Weka's ARFF files.

SciPy's reader is not used: it refuses string attributes, sparse rows and accented labels, and
ignores surplus cells.
"""

import re
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from alpframe.data.readers.grids.lines import Line, read_lines
from alpframe.data.readers.grids.rows import declared_source
from alpframe.data.readers.grids.shape import Row
from alpframe.data.readers.source import ReadOptions, Source
from alpframe.data.wording import listing

_QUOTED = r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*\""""
_ATTRIBUTE = re.compile(rf"@attribute\s+({_QUOTED}|[^\s{{]+)\s*(.+)", re.IGNORECASE)
_UNTIL_COMMENT = re.compile(rf"(?:{_QUOTED}|[^%])*")
_CELL = re.compile(rf",((?:\s*(?:\d+\s+)?(?:{_QUOTED}))?[^,]*)")
_KINDS = ("{", "numeric", "real", "integer", "string", "date")


@contextmanager
def open_arff(path: Path, options: ReadOptions) -> Iterator[Source]:
    """Open the attributes as columns; a nominal one holds labels even if they are digits."""
    notes: list[str] = []
    with closing(read_lines(path, options, notes)) as lines:
        statements = _statements(lines)
        names, kinds = [], []
        for number, text in statements:
            if text.lower().startswith("@data"):
                break
            if text.lower().startswith("@relation"):
                continue
            attribute = _ATTRIBUTE.fullmatch(text)
            if not attribute or not attribute[2].lower().startswith(_KINDS):
                raise ValueError(
                    f"Line {number} ({text[:40]!r}) is neither @data nor an ARFF attribute of a "
                    "kind that can be read: numeric, nominal, string or date."
                )
            names.append(_value(attribute[1]))
            kinds.append(attribute[2])
        if not names:
            raise ValueError("It declares no ARFF attribute.")
        labels = {
            position: list(map(_value, _cells(kind.strip("{}"))))
            for position, kind in enumerate(kinds)
            if kind[0] == "{"
        }
        # A sparse row leaves out zeros, and for a nominal attribute its first label.
        defaults = [labels.get(position, ["0"])[0] for position in range(len(names))]
        source = declared_source(_declared(_rows(statements, defaults), labels), names, notes)
        source.categorical = [source.columns[position] for position in labels]
        yield source


def _statements(lines: Iterable[Line]) -> Iterator[Line]:
    for number, text in lines:
        if "%" in text and (code := _UNTIL_COMMENT.match(text)):
            text = code[0]
        if text := text.strip():
            yield number, text


def _rows(statements: Iterable[Line], defaults: list[str]) -> Iterator[Row]:
    for number, text in statements:
        if not text.startswith("{"):
            yield number, list(map(_value, _cells(text)))
            continue
        cells = defaults.copy()
        for entry in filter(None, _cells(text.strip("{} "))):
            position, *value = entry.split(maxsplit=1)
            if not (value and position.isdigit() and int(position) < len(cells)):
                raise ValueError(f"Line {number} has {entry!r}, which is no index with a value.")
            cells[int(position)] = _value(value[0])
        yield number, cells


def _declared(rows: Iterable[Row], labels: dict[int, list[str]]) -> Iterator[Row]:
    allowed = {position: {"", *words} for position, words in labels.items()}
    for number, cells in rows:
        for position, words in allowed.items():
            if position < len(cells) and cells[position] not in words:
                raise ValueError(
                    f"Line {number} has {cells[position]!r} where its attribute allows "
                    f"{listing(labels[position])}. Correct it, or declare it."
                )
        yield number, cells


def _cells(text: str) -> list[str]:
    """Split at the commas outside quotes, or else at tabs."""
    cells = _CELL.findall(f",{text}") if "'" in text or '"' in text else text.split(",")
    return [cell.strip() for cell in (cells if len(cells) > 1 else text.split("\t"))]


def _value(cell: str) -> str:
    if cell[:1] in "'\"" and re.fullmatch(_QUOTED, cell):
        return re.sub(r"\\(['\"\\%])", r"\1", cell[1:-1])
    return "" if cell == "?" else cell
