"""Read a Matrix Market file through SciPy, which cuts a number off at any odd character."""

import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from scipy import sparse
from scipy.io import mmread

from alpframe.data.readers.grids.lines import utf8_stream
from alpframe.data.readers.matrices import asking_for_arrays
from alpframe.data.readers.source import ReadOptions
from alpframe.data.wording import listing

_IN_NUMBERS = b"0123456789+-.eE \t\r\n"
_NUMBER = re.compile(rb"[-+.\de]+|[-+]?(nan|inf|infinity)", re.IGNORECASE)
_BLOCK = 2**22


def read_matrix_market(path: Path, options: ReadOptions) -> Any:
    """Return the matrix, dense or sparse as it is stored."""
    with utf8_stream(path, options) as stream:
        matrix = mmread(_Feed(_checked(stream, options)), **asking_for_arrays(mmread))
    return sparse.csr_array(matrix) if sparse.issparse(matrix) else matrix


class _Feed:
    """A stream that cannot seek. SciPy would do so once the file is closed, and abort."""

    def __init__(self, blocks: Iterator[bytes]) -> None:
        self.blocks, self.block = blocks, io.BytesIO()

    def read(self, size: int = -1) -> bytes:
        if not (content := self.block.read(size)):
            self.block = io.BytesIO(next(self.blocks, b""))
            content = self.block.read(size)
        return content


def _checked(stream: IO[bytes], options: ReadOptions) -> Iterator[bytes]:
    # R writes 1e+05 in a matrix of integers, which would be read as 1.
    header = [re.sub(rb"(?i)\binteger\b", b"real", stream.readline())]
    while header[-1] and (header[-1].lstrip().startswith(b"%") or header[-1].isspace()):
        header.append(stream.readline())
    sizes = header[-1].decode(errors="replace").split()
    if len(sizes) not in (2, 3) or not all(map(str.isdigit, sizes)):
        raise ValueError(f"A Matrix Market file gives its size first; this has {listing(sizes)}.")
    n_rows, width, *stored = map(int, sizes)
    options.check_size(8 * (stored[0] + n_rows + width if stored else n_rows * width))
    yield b"".join(header)
    line = len(header) + 1
    while block := stream.read(_BLOCK) + stream.readline():
        if block.translate(None, _IN_NUMBERS):
            _check_numbers(block, line)
        line += block.count(b"\n")
        yield block if block.endswith(b"\n") else block + b"\n"


def _check_numbers(block: bytes, first_line: int) -> None:
    for number, line in enumerate(block.split(b"\n"), first_line):
        for cell in line.split():
            if not _NUMBER.fullmatch(cell):
                raise ValueError(
                    f"Line {number} has {cell.decode(errors='replace')!r}, which is no plain "
                    "number with a decimal point."
                )
