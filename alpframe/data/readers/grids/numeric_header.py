"""Judge a first row that is mostly numbers: data, a header, or too close to call."""

from collections.abc import Iterable

import numpy as np

from alpframe.data.columns.names import spellings
from alpframe.data.readers.grids.shape import Cells, Row, Shape, is_number, is_word
from alpframe.data.wording import listing


class UnsureHeaderError(ValueError):
    """A first row could be the header or data."""

    def __init__(self, message: str, cells: Iterable[object] = ()) -> None:
        super().__init__(message)
        self.cells = list(map(str, cells))

    def has_any(self, selectors: Iterable[str]) -> bool:
        """Tell whether one of the cells is named by a selector that cannot be a position."""
        positions = set(map(str, range(-len(self.cells), len(self.cells))))
        return bool(spellings([name for name in selectors if name not in positions], self.cells))


def is_numeric_header(rows: list[Row], shape: Shape, unit: str) -> bool:
    """Accept pandas' default names 0, 1, 2, ..., and refuse to guess at other likely headers."""
    number, cells = rows[0]
    words = [cells[position] for position in shape.numeric if is_word(cells[position])]
    numerals = _numerals(cells, shape)
    counting = numerals == [str(position) for position in range(len(numerals))]
    below = [numeral for row in shape.body for numeral in _numerals(row, shape)]
    fractional = np.mean([not numeral.lstrip("-").isdigit() for numeral in below])
    if counting and (words or (fractional and len(numerals) > 2)):
        return True
    following = [_numerals(row, shape) for _, row in rows[1:4] if shape.fits(row)]
    stands_out = following and any(
        looks(numerals) and not any(map(looks, following)) for looks in (_is_scale, _is_years)
    )
    whole = len(numerals) > 1 and all(map(str.isdigit, numerals)) and (_steps(numerals) > 0).all()
    if words or stands_out or (whole and fractional > 0.8):
        stray = f", where {words[0]!r} is no number" if words else ""
        raise UnsureHeaderError(
            f"{unit.capitalize()} {number} ({listing(cells[: shape.width])}) could be the header "
            f"or a row of data{stray}. Set data.header=true or data.header=false.",
            cells[: shape.width],
        )
    return False


def has_two_axes(rows: list[Row], shape: Shape) -> bool:
    """Tell whether the first two rows, unlike the rest, run like wavelengths and wavenumbers."""
    numerals = [_numerals(cells, shape) for _, cells in rows[:40] if shape.fits(cells)]
    if len(numerals) < 4 or len(numerals[0]) < 5 or not any(map(_is_scale, numerals[:2])):
        return False
    one_way = [_runs_one_way(_steps(row)) for row in numerals]
    return all(one_way[:2]) and sum(one_way[3:]) < 0.1 * len(one_way[3:])


def _runs_one_way(steps: np.ndarray) -> bool:
    return len(steps) > 1 and bool((steps > 0).all() or (steps < 0).all())


def _numerals(cells: Cells, shape: Shape) -> list[str]:
    return [
        str(cells[position]).strip() for position in shape.numeric if is_number(cells[position])
    ]


def _steps(numerals: list[str]) -> np.ndarray:
    try:
        return np.diff([float(numeral.replace(",", ".")) for numeral in numerals])
    except ValueError:  # grouped digits, which headers do not have
        return np.zeros(1)


def _is_scale(numerals: list[str]) -> bool:
    """Tell whether numbers run like wavelengths: one way, and evenly unless there are many."""
    steps = _steps(numerals)
    return _runs_one_way(steps) and (len(steps) >= 7 or np.allclose(steps, steps[0]))


def _is_years(numerals: list[str]) -> bool:
    return all(numeral.isdigit() and 1900 <= int(numeral) <= 2100 for numeral in numerals)
