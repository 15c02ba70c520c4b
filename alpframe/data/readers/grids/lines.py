"""Unpack and decode a text file into numbered lines."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Generator
from pathlib import Path
from typing import IO, Any

from alpframe.data.readers.source import FORMATS, ReadOptions
from alpframe.data.wording import listing

Line = tuple[int, str]

MAX_LINE = 2**24
_BLOCK = 2**20
_UNPACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Python decodes a byte that is not UTF-8 to a surrogate; these map each to Windows-1252.
_UNDECODED = re.compile("[\udc80-\udcff]")
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}


def read_lines(path: Path, options: ReadOptions, notes: list[str]) -> Generator[Line, None, None]:
    """Yield each line with its number, whatever the compression, encoding and line ends."""
    encoding = _survey(path, options)
    guessing = False
    errors = "surrogateescape" if encoding == "utf-8" else "strict"
    with io.TextIOWrapper(unpacked(path), encoding, errors) as text:
        for number, line in enumerate(iter(lambda: text.readline(MAX_LINE), ""), start=1):
            if len(line) == MAX_LINE:
                raise ValueError(f"Line {number} is longer than {MAX_LINE:,} characters.")
            if "\0" in line:
                raise ValueError(
                    f"Line {number} holds a NUL byte, so the file is damaged or is no text table. "
                    f"{FORMATS}"
                )
            if not line.isascii():
                if not guessing and (guessing := bool(_UNDECODED.search(line))):
                    notes.append(
                        f"Line {number} is not UTF-8, so its bytes were read as Windows-1252. "
                        "Set data.encoding if letters look wrong."
                    )
                line = line.translate(_WINDOWS_1252).lstrip("\ufeff")
            if not options.skips(number):
                yield number, line


def first_bytes(path: Path) -> bytes:
    """Return the start of a file, unpacked."""
    with unpacked(path) as stream:
        return stream.read(_BLOCK // 16)


def first_lines(start: bytes, options: ReadOptions) -> list[str]:
    """Return the lines in the start of a file that are not blank or skipped."""
    text = start.decode(encoding_of(start, options.encoding), "replace").lstrip("\ufeff")
    lines = enumerate(re.split(r"\r\n?|\n", text), start=1)
    return [line.strip() for number, line in lines if line.strip() and not options.skips(number)]


def utf8_stream(path: Path, options: ReadOptions) -> IO[bytes]:
    """Open a text file for a library that takes only plain UTF-8."""
    start = first_bytes(path)
    is_plain = start.isascii() and not re.search(rb"\0|\r(?!\n|$)|\A\s", start)
    if is_plain and not options.skip_rows:
        return unpacked(path)
    text = "".join(text for _, text in read_lines(path, options, []))
    return io.BytesIO(text.lstrip().replace("\u00a0", " ").encode())


def _survey(path: Path, options: ReadOptions) -> str:
    """Check the unpacked size without keeping the bytes, and return the encoding."""
    options.check_size(path.stat().st_size)
    with unpacked(path) as stream:
        start = stream.read(_BLOCK)
        if not isinstance(stream, io.BufferedReader) and options.max_gb != float("inf"):
            size = len(start)
            while block := stream.read(16 * _BLOCK):
                size += len(block)
                options.check_size(size)
    return encoding_of(start, options.encoding)


def encoding_of(start: bytes, given: str | None) -> str:
    """Return the encoding of a file that starts so; what it shows beats what is given."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        high, low = start[offset::2], start[1 - offset :: 2]
        if high.count(0) > 0.7 * len(high) and low.count(0) < 0.01 * len(low):
            return encoding
    # Accents that are valid UTF-8 are no accident, even if training used another code page.
    decoded = codecs.getincrementaldecoder("utf-8")("surrogateescape").decode(start)
    plainly_utf8 = not decoded.isascii() and not _UNDECODED.search(decoded)
    return "utf-8" if plainly_utf8 or given is None else codecs.lookup(given).name


def unpacked(path: Path) -> IO[bytes]:
    """Open a file, or the one that is packed in it."""
    with path.open("rb") as stream:
        start = stream.read(8)
    for magic, unpack in _UNPACKERS.items():
        if start.startswith(magic):
            return unpack(path)
    if not start.startswith(b"PK\x03\x04"):
        return path.open("rb")
    with zipfile.ZipFile(path) as archive:
        members = [
            name
            for name in archive.namelist()
            if not name.endswith(("/", ".DS_Store")) and not name.startswith("__MACOSX/")
        ]
        if len(members) != 1:
            raise ValueError(f"The archive holds {listing(members)}; unpack the table first.")
        return archive.open(members[0])
