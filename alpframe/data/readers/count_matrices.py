"""Read Matrix Market files, and Cell Ranger's folders and .h5 files."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from alpframe.data.readers.grids.lines import read_lines
from alpframe.data.readers.h5ad import optional_import
from alpframe.data.readers.matrices import matrix_source
from alpframe.data.readers.matrix_market import read_matrix_market
from alpframe.data.readers.source import ReadOptions, Source
from alpframe.data.wording import counted, listing

_GENES = "Gene Expression"


@contextmanager
def open_matrix_market(path: Path, options: ReadOptions) -> Iterator[Source]:
    """Open a matrix as it is stored."""
    notes = []
    if _beside(path, "barcodes") and not options.transpose:
        notes.append(
            "Its rows are genes, by the files beside it. For a row for each cell, with names, "
            "give the folder as data.path."
        )
    yield matrix_source(read_matrix_market(path, options), options, notes=notes)


@contextmanager
def open_cell_ranger_folder(folder: Path, options: ReadOptions) -> Iterator[Source]:
    """Open matrix.mtx with its barcodes and features, which may be packed or share a prefix."""
    matrices = sorted(folder.glob("*matrix.mtx*"), key=lambda path: len(path.name))
    prefixes = {path.name.rpartition("matrix.mtx")[0] for path in matrices}
    if len(prefixes) > 1:
        raise ValueError(f"It holds {listing(p.name for p in matrices)}; give each its own folder.")
    barcodes, features = _beside(matrices[0], "barcodes"), _beside(matrices[0], "features", "genes")
    if barcodes is None or features is None:
        raise ValueError(
            f"Cell Ranger's {matrices[0].name} needs barcodes.tsv and features.tsv (or genes.tsv) "
            "beside it. To read the bare matrix, give that file as data.path."
        )
    genes = _cells(features)
    yield _counts_source(
        read_matrix_market(matrices[0], options).T,
        [cells[0] for cells in _cells(barcodes)],
        [cells[:2][-1] for cells in genes],
        [cells[2] if len(cells) > 2 else _GENES for cells in genes],
        options,
    )


@contextmanager
def open_cell_ranger_h5(path: Path, options: ReadOptions) -> Iterator[Source]:
    """Open the counts; before version 3 they are in a group for each genome."""
    with optional_import("h5py", path).File(path, "r") as file:
        name = next(iter(file)) if len(file) == 1 else "matrix" if "matrix" in file else None
        if name is None and options.variable not in list(file):
            raise ValueError(f"Set data.variable to one of its genomes: {listing(file)}.")
        group = file[name or options.variable]
        options.check_size(8 * group["data"].size)
        parts = tuple(group[part][()] for part in ("data", "indices", "indptr"))
        counts = sparse.csr_array(parts, shape=tuple(group["shape"][()][::-1]))
        if "features" in group:
            genes, kinds = (_words(group["features"][key]) for key in ("name", "feature_type"))
        else:
            genes = _words(group["gene_names"])
            kinds = [name or options.variable or _GENES] * len(genes)
        yield _counts_source(counts, _words(group["barcodes"]), genes, kinds, options)


def _counts_source(
    counts: Any, cells: list[str], genes: list[str], kinds: Sequence[str], options: ReadOptions
) -> Source:
    if counts.shape != (len(cells), len(genes)):
        raise ValueError(
            f"The matrix has {counted(counts.shape[0], 'cell')} and "
            f"{counted(counts.shape[1], 'gene')}, but there are {counted(len(cells), 'barcode')} "
            f"and {counted(len(genes), 'feature')}. The files do not belong together."
        )
    present, notes = list(dict.fromkeys(kinds)), []
    if len(present) > 1:  # antibodies and guides are counted on scales of their own
        kind = options.variable or _GENES
        if kind not in present:
            raise ValueError(f"Set data.variable to a type of its features: {listing(present)}.")
        notes.append(f"Read the features of type {kind!r}, of {listing(present)} (data.variable).")
        chosen = np.flatnonzero(np.array(kinds) == kind)
        counts, genes = counts[:, chosen], [genes[i] for i in chosen]
    # Numbered as scanpy does it, so that genes match those of an .h5ad made from these files.
    copies = pd.Series(genes).groupby(np.array(genes)).cumcount()
    genes = [f"{gene}-{copy}" if copy else gene for gene, copy in zip(genes, copies, strict=True)]
    extras = {"obs_names": np.array(cells, dtype=object)}
    return matrix_source(counts, options, header=genes, extras=extras, ids="obs_names", notes=notes)


def _beside(matrix: Path, *stems: str) -> Path | None:
    prefix = matrix.name.rpartition("matrix.mtx")[0]
    paths = (matrix.with_name(f"{prefix}{stem}.tsv{end}") for stem in stems for end in ("", ".gz"))
    return next(filter(Path.is_file, paths), None)


def _cells(path: Path) -> list[list[str]]:
    lines = read_lines(path, ReadOptions(), [])
    return [[cell.strip() for cell in text.split("\t")] for _, text in lines if text.strip()]


def _words(dataset: Any) -> list[str]:
    return dataset.asstr("utf-8")[()].tolist()
