"""Refuse known formats by name, before they can be misread as a table."""

import re
from collections.abc import Collection

from alpframe.data.readers.source import FORMATS

_EXPORT = "Export its table as CSV or Parquet."
_TO_H5AD = "Convert it to .h5ad."
_UNPACK = "Unpack it first."
_FRAMES = "Compute features for each frame, with MDAnalysis or PLUMED for instance."
_NUMBER = r"\s+-?\d+\.\d+(?:[eE][-+]?\d+)?"

_BINARY = {
    rb"FCS[23]\.\d   ": ("an FCS file of cytometry", _EXPORT),
    rb"RD[XAB][23]\n|[XB]\n\0\0\0[\2\3]": ("an R data file", _EXPORT),
    rb"CDF[\1\2\5]": ("a netCDF file", _EXPORT),
    rb"ARROW1\0|FEA1": ("a Feather or Arrow file", _EXPORT),
    rb"SQLite format 3\0": ("an SQLite database", _EXPORT),
    rb"\x80[\2-\5]": ("a Python pickle, which can run code", _EXPORT),
    rb"\$FL[23]@": ("an SPSS file", _EXPORT),
    rb"<stata_dta>": ("a Stata file", _EXPORT),
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": ("a SAS file", _EXPORT),
    rb"SIMPLE  = ": ("a FITS file", _EXPORT),
    rb"%PDF-": ("a PDF document", _EXPORT),
    rb"\x89PNG|\xff\xd8\xff|II\*\0|MM\0\*|GIF8[79]a": ("an image", "Save its pixels as .npy."),
    rb"\0\0\x07[\xc9\xcb]|.\0\0\0CORD": ("a trajectory (XTC, TRR or DCD)", _FRAMES),
    rb"(?s:.{257})ustar[\0 ]": ("a tar archive", _UNPACK),
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": ("a 7z, RAR or Zstandard archive", _UNPACK),
    rb"\x89HDF|PAR1\x15|\x93NUMPY|MATLAB \d\.\d MAT|PK\x03\x04|\xd0\xcf\x11\xe0": (
        "a packed binary file",
        _UNPACK,
    ),
}
_TEXT = {
    r'\{\s*"|\[\s*[\[{]|\[\s*-?\d[^\]]*,[^\]]*\]': ("JSON", _EXPORT),
    r"(?i:<\?xml|<!doctype|<html|<table)": ("XML or HTML", _EXPORT),
    r"##fileformat=VCF": ("a VCF file of variants", _EXPORT),
    r"##gff-version": ("a GFF annotation", _EXPORT),
    r"##TITLE=": ("a JCAMP-DX spectrum", _EXPORT),
    r"\^(DATABASE|SERIES|DATASET|PLATFORM) =": ("a GEO SOFT file", _EXPORT),
    r">.*\n[A-Za-z*-]{10,}$|@.*\n[ACGTN]+\n\+": ("a FASTA or FASTQ file of sequences", _EXPORT),
    r"ITEM: (TIME|UNITS)": ("a LAMMPS dump", _FRAMES),
    r"(?s:.*\n)?(ATOM  |HETATM)[ \d]{5} .{14}    [ \d-]{4}\.\d{3}": ("a PDB structure", _FRAMES),
    rf"(.*\n)?\d+\n\d+[A-Za-z]\w*\s+\w+\s+\d+({_NUMBER}){{3}}": ("a GROMACS .gro file", _FRAMES),
    rf"\d+\n(.*\n)?[A-Z][a-z]?({_NUMBER}){{3}}": ("an XYZ file of molecules", _FRAMES),
    r"ply\nformat |C?OFF\n\d+ \d+|# vtk DataFile|# \.PCD": ("a mesh or point cloud", _EXPORT),
    r"/\* XPM \*/": ("an XPM matrix", _EXPORT),
    r"version https://git-lfs": ("a Git LFS pointer", "Fetch the file with git lfs pull."),
}
# A member that gives away a zip archive, an HDF5 file or a folder.
_MEMBERS = {
    "content.xml": ("an OpenDocument file", "Save it as .xlsx or CSV."),
    "xl/workbook.bin": ("a binary Excel workbook (.xlsb)", "Save it as .xlsx or CSV."),
    "word/document.xml": ("a Word document", _EXPORT),
    "Index/Document.iwa": ("an Apple Numbers file", "Export it as .xlsx or CSV."),
    "mod": ("a MuData file (.h5mu)", "Save one of its modalities as .h5ad."),
    "row_attrs": ("a Loom file", _TO_H5AD),
    "assays": ("an h5Seurat file", _TO_H5AD),
    "_NCProperties": ("a netCDF file", _EXPORT),
    "PYTABLES_FORMAT_VERSION": ("a pandas or PyTables HDF5 store", _EXPORT),
    **dict.fromkeys([".zgroup", ".zarray", "zarr.json"], ("a Zarr store", _TO_H5AD)),
}


def refuse_by_start(start: bytes, lines: list[str]) -> None:
    """Raise ``ValueError`` if a file's first bytes or lines show another format."""
    text = "\n".join(lines)
    found = [known for pattern, known in _BINARY.items() if re.match(pattern, start)]
    found += [known for pattern, known in _TEXT.items() if re.match(pattern, text, re.MULTILINE)]
    if found:
        raise refusal(*found[0])


def refuse_by_members(members: Collection[str]) -> None:
    """Raise ``ValueError`` if what a container holds shows another format."""
    for member, known in _MEMBERS.items():
        if member in members:
            raise refusal(*known)


def refusal(name: str, remedy: str = _EXPORT) -> ValueError:
    """Return the error for a format that is not read."""
    return ValueError(f"It is {name}, which is not read. {remedy} {FORMATS}")
