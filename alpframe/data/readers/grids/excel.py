"""Read one sheet of an .xlsx or .xls workbook."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

from alpframe.data.readers.grids.rows import grid_source, take_sample
from alpframe.data.readers.grids.shape import Cells, Row, is_number, used_width
from alpframe.data.readers.source import ReadOptions, Source
from alpframe.data.wording import listing

Sheets = dict[str, Callable[[], Iterator[Cells]]]


@contextmanager
def open_xlsx(path: Path, options: ReadOptions) -> Iterator[Source]:
    """Open a workbook in the XML format; a formula gives the value that was last saved."""
    import openpyxl

    def rows(sheet: Any) -> Iterator[Cells]:
        sheet.reset_dimensions()  # some programs store a wrong size, which would cut rows off
        return ([_plain(value) for value in row] for row in sheet.iter_rows(values_only=True))

    with zipfile.ZipFile(path) as archive:
        options.check_size(sum(member.file_size for member in archive.infolist()))
    with path.open("rb") as stream:
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        with closing(book):
            yield _table({sheet.title: partial(rows, sheet) for sheet in book.worksheets}, options)


@contextmanager
def open_xls(path: Path, options: ReadOptions) -> Iterator[Source]:
    """Open a workbook in the binary format of Excel 2003 and before."""
    import xlrd

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def rows(name: str) -> Iterator[Cells]:
        return ([_plain(value(cell)) for cell in row] for row in book.sheet_by_name(name))

    options.check_size(path.stat().st_size)
    with xlrd.open_workbook(path, logfile=io.StringIO(), on_demand=True) as book:
        yield _table({name: partial(rows, name) for name in book.sheet_names()}, options)


def _plain(value: Any) -> Any:
    """Return a cell as a number or as text; a whole number is an int, as the sheet shows it."""
    if type(value) is float and value.is_integer():
        return int(value)
    if type(value) in (int, float):
        return value
    return "" if value is None else str(value).removesuffix(" 00:00:00")


def _table(sheets: Sheets, options: ReadOptions) -> Source:
    name = _choose(sheets, options.sheet)
    notes = []
    if options.sheet is None and len(sheets) > 1:
        notes.append(f"Read the sheet {name!r} of {listing(sheets)} (data.sheet).")
    rows = (row for row in enumerate(sheets[name](), start=1) if not options.skips(row[0]))
    return grid_source(_rectangular(rows), options, notes, "row")


def _choose(sheets: Sheets, wanted: Any) -> str:
    if wanted is None:
        # A cover sheet has prose where the data has numbers.
        tables = (name for name, rows in sheets.items() if _has_numbers(rows()))
        return next(tables, next(iter(sheets)))
    for name in sheets:
        if name.strip().casefold() == str(wanted).strip().casefold():
            return name
    if type(wanted) is int and -len(sheets) <= wanted < len(sheets):
        return list(sheets)[wanted]
    raise ValueError(f"data.sheet={wanted} is none of its sheets: {listing(sheets, 50)}.")


def _has_numbers(rows: Iterator[Cells]) -> bool:
    return sum(any(map(is_number, cells)) for cells in islice(rows, 200)) > 1


def _rectangular(rows: Iterator[Row]) -> Iterator[Row]:
    """Pad rows to one width, and cut off the empty columns to the left of the table."""
    sample = take_sample(rows, weight=lambda row: len(row[1]))
    width = max((used_width(cells) for _, cells in sample), default=0)
    margin = min(
        (len(cells) - used_width(cells[::-1]) for _, cells in sample if used_width(cells)),
        default=0,
    )
    for number, cells in chain(sample, rows):
        if used_width(cells[:margin]):
            raise ValueError(
                f"Row {number} has a cell to the left of the table. Clear it, or leave the row "
                f"out with data.skip_rows=[{number}]."
            )
        yield number, (cells + [""] * (width - len(cells)))[margin:]
