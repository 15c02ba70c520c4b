"""What raw cells hold, and the shape that rows of them make."""

from collections import Counter
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from alpframe.data.parsing.numerals import GAPS, NUMBER

_PADDING = ",; "  # what a program with another delimiter adds to a line

Cells = list[Any]
Row = tuple[int, Cells]


@lru_cache(maxsize=2**15)  # the layout is judged from many looks at the same cells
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
    """Return the number of cells, leaving out those at the end that are empty or padding."""
    width = len(cells)
    while width and not str(cells[width - 1]).strip().strip(_PADDING):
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
