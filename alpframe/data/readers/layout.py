"""Find the width, the header and the first data row in a sample of rows of cells."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from statistics import median
from typing import Any

import numpy as np

from alpframe.data.numerals import GAPS, NUMBER
from alpframe.data.wording import listing

Cells = list[Any]
Row = tuple[int, Cells]


def is_number(cell: Any) -> bool:
    """Tell whether a cell is a number, with either decimal mark."""
    return bool(NUMBER.fullmatch(cell.strip())) if isinstance(cell, str) else True


def is_word(cell: Any) -> bool:
    """Tell whether a cell is neither a number nor a gap."""
    return not is_number(cell) and cell.strip().lower() not in GAPS


def is_comment(cells: Cells) -> bool:
    """Tell whether a row starts like a comment or a Markdown code fence."""
    return str(cells[0]).startswith(("#", "```")) and is_word(cells[0])


def used_width(cells: Cells) -> int:
    """Return the number of cells, leaving out empty ones at the end."""
    width = len(cells)
    while width and not str(cells[width - 1]).strip():
        width -= 1
    return width


def has_width(cells: Cells, width: int) -> bool:
    """Tell whether a row has this many cells, not counting further empty ones."""
    return len(cells) == width or used_width(cells) <= width < len(cells)


class Shape:
    """The look of a table's data, judged from the later rows, which titles do not reach."""

    def __init__(self, rows: list[Cells]) -> None:
        later = rows[len(rows) // 2 :]
        spans = Counter((used_width(row), len(row)) for row in later)
        support = {
            width: sum(count for (low, high), count in spans.items() if low <= width <= high)
            for width in set(map(used_width, rows))
        }
        self.width = max(support, key=lambda width: (support[width] * min(width, 2), width))
        self.body = [row[: self.width] for row in later if self.fits(row)]
        self.regularity = len(self.body) / len(later)
        self.numeric = [
            position
            for position, column in enumerate(zip(*self.body, strict=True))
            if sum(map(is_number, column)) > sum(map(is_word, column))
        ]

    def fits(self, cells: Cells) -> bool:
        """Tell whether a row could belong to the table."""
        return has_width(cells, self.width)

    def count(self, test: Callable[[Any], bool], cells: Cells) -> int:
        """Count a row's cells in the numeric columns that pass a test; -1 if it does not fit."""
        return sum(test(cells[position]) for position in self.numeric) if self.fits(cells) else -1


@dataclass
class Layout:
    """A table's width, its header if any, and the position in the sample of its first data row."""

    width: int
    start: int
    header: Cells | None = None


def find_layout(rows: list[Row], header: bool | None, unit: str, notes: list[str]) -> Layout:
    """Tell titles, header and data apart by the words that stand above columns of numbers."""
    shape = Shape([cells for _, cells in rows if not is_comment(cells)] or [rows[-1][1]])
    usual = median(shape.count(is_number, cells) for cells in shape.body)
    data = [i for i, (_, cells) in enumerate(rows) if 2 * shape.count(is_number, cells) >= usual]
    first = data[0]
    # A title such as "Station,12" can pass for data, until a header turns up below it.
    first_clean = next((i for i in data if not shape.count(is_word, rows[i][1])), first)
    candidates = _headers(rows[:first], shape) or _headers(rows[:first_clean], shape)
    if candidates and header is not False:
        best = _best_header(candidates, rows, unit)
        if shape.count(is_number, candidates[best]):
            notes.append(f"Took {unit} {rows[best][0]} as the header (data.header).")
        return Layout(shape.width, best + 1, candidates[best])
    if header is None and shape.numeric:
        header = _is_numeric_header(rows[first:], shape, unit)
        if header:
            notes.append(f"Took {unit} {rows[first][0]} as the header (data.header).")
    if header is not False:
        return Layout(shape.width, first + 1, rows[first][1][: shape.width])
    while first and shape.count(is_word, rows[first - 1][1]) == 0:
        first -= 1  # a row with many gaps is still data
    return Layout(shape.width, first)


def _headers(rows: list[Row], shape: Shape) -> dict[int, Cells]:
    return {
        position: cells
        for position, (_, row) in enumerate(rows)
        if (cells := _as_header(row, shape))
        and 2 * shape.count(is_word, cells) > len(shape.numeric) - (not cells[0])
        and _n_names(cells) >= min(2, shape.width)
    }


def _as_header(cells: Cells, shape: Shape) -> Cells | None:
    """Return a row as names for all the columns, if it has the right number of cells."""
    if is_comment(cells):  # as numpy.savetxt writes it
        rest = cells[0].lstrip("# ")
        bare = [rest, *cells[1:]] if rest else cells[1:]
        cells = bare if shape.fits(bare) else cells
    if shape.fits(cells):
        return cells[: shape.width]
    # R's write.table gives its column of row names no header cell.
    labels = [row[0] for row in shape.body]
    distinct = len(set(labels)) == len(labels)
    row_names = distinct and all(is_word(label) or str(label).isdigit() for label in labels)
    return ["", *cells] if row_names and len(cells) == shape.width - 1 > 1 else None


def _n_names(cells: Cells) -> int:
    return len({str(cell).strip() for cell in cells} - {""})


def _best_header(candidates: dict[int, Cells], rows: list[Row], unit: str) -> int:
    merit = {i: (not is_comment(rows[i][1]), _n_names(cells)) for i, cells in candidates.items()}
    best = max(merit, key=lambda i: (merit[i], i))
    adjacent = best - 1 in merit and rows[best - 1][0] == rows[best][0] - 1
    if adjacent and merit[best - 1] == merit[best] and merit[best] > (True, 1):
        one, other = rows[best - 1][0], rows[best][0]
        raise ValueError(
            f"Either {unit} {one} ({listing(candidates[best - 1], 4)}) or {unit} {other} "
            f"({listing(candidates[best], 4)}) could be the header. Leave out the wrong one with "
            f"data.skip_rows=[{one}] or data.skip_rows=[{other}]."
        )
    return best


def _is_numeric_header(rows: list[Row], shape: Shape, unit: str) -> bool:
    """Judge a first row of mostly numbers: data, pandas' 0, 1, 2, ..., or too close to call."""
    number, cells = rows[0]
    words = [cells[position] for position in shape.numeric if is_word(cells[position])]
    numerals = [
        str(cells[position]).strip() for position in shape.numeric if is_number(cells[position])
    ]
    counting = numerals == [str(position) for position in range(len(numerals))]
    fractions = any(
        is_number(cell) and not str(cell).strip(" -").isdigit()
        for row in shape.body
        for cell in row
    )
    if counting and (words or (fractions and len(numerals) > 2)):
        return True
    following = [row for _, row in rows[1:4] if shape.fits(row)]
    scale = following and _is_scale(cells) and not any(map(_is_scale, following))
    if words or scale or (counting and fractions and len(numerals) == 2):
        stray = f", where {words[0]!r} is no number" if words else ""
        raise ValueError(
            f"{unit.capitalize()} {number} ({listing(cells[: shape.width])}) could be the header "
            f"or a row of data{stray}. Set data.header=true or data.header=false."
        )
    return False


def _is_scale(cells: Cells) -> bool:
    """Tell whether a row's numbers run like years or wavelengths."""
    try:
        steps = np.diff([float(str(cell).replace(",", ".")) for cell in cells if is_number(cell)])
    except ValueError:
        return False
    monotone = (steps > 0).all() or (steps < 0).all()
    return bool(
        monotone and (len(steps) >= 7 or (len(steps) >= 2 and np.allclose(steps, steps[0])))
    )
