"""Find the header and the first data row in a sample of rows of cells."""

from dataclasses import dataclass
from statistics import median

from alpframe.data.readers.grids.numeric_header import has_two_axes, is_numeric_header
from alpframe.data.readers.grids.shape import Cells, Row, Shape, is_comment, is_number, is_word
from alpframe.data.readers.source import ReadOptions
from alpframe.data.wording import listing


@dataclass
class Layout:
    """A table's width, its header if any, and the position in the sample of its first data row."""

    width: int
    start: int
    header: Cells | None = None


def find_layout(rows: list[Row], options: ReadOptions, unit: str, notes: list[str]) -> Layout:
    """Tell titles, header and data apart by the words that stand above columns of numbers."""
    header = options.header
    shape = Shape([cells for _, cells in rows if not is_comment(cells)] or [rows[-1][1]])
    usual = median(shape.count(is_number, cells) for cells in shape.body)
    data = [i for i, (_, cells) in enumerate(rows) if 2 * shape.count(is_number, cells) >= usual]
    first = data[0]
    # A title such as "Station,12" can pass for data, until a header turns up below it.
    first_clean = next((i for i in data if not shape.count(is_word, rows[i][1])), first)
    candidates = _headers(rows[:first], shape) or _headers(rows[:first_clean], shape)
    if candidates and header is not False:
        # With samples as columns, the rows of words below the first are features or targets.
        best = (
            _topmost(candidates, rows)
            if options.transpose
            else _best_header(candidates, rows, unit)
        )
        if shape.count(is_number, candidates[best]):
            notes.append(f"Took {unit} {rows[best][0]} as the header (data.header).")
        return Layout(shape.width, best + 1, candidates[best])
    if header is not False and has_two_axes(rows[first:], shape):
        raise _two_headers(rows[first], rows[first + 1], unit, " Then set data.header=true.")
    if header is None and shape.numeric:
        header = is_numeric_header(rows[first:], shape, unit)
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
        and _n_names(cells) >= min(2, shape.width - (not cells[0]))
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
    if adjacent and merit[best - 1] == merit[best] and not is_comment(rows[best][1]):
        one, other = ((rows[i][0], candidates[i]) for i in (best - 1, best))
        raise _two_headers(one, other, unit)
    return best


def _topmost(candidates: dict[int, Cells], rows: list[Row]) -> int:
    return min(candidates, key=lambda i: (is_comment(rows[i][1]), -_n_names(candidates[i]), i))


def _two_headers(one: Row, other: Row, unit: str, then: str = "") -> ValueError:
    return ValueError(
        f"Either {unit} {one[0]} ({listing(one[1], 4)}) or {unit} {other[0]} "
        f"({listing(other[1], 4)}) could be the header. Leave out the wrong one with "
        f"data.skip_rows=[{one[0]}] or data.skip_rows=[{other[0]}].{then}"
    )
