"""Read Matrix Market files, and the folders and .h5 files of 10x Genomics' Cell Ranger.

Cell Ranger stores (features, cells), which is transposed here. Its features are genes, and may
also be antibodies or CRISPR guides; its barcodes name the cells.
"""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from alpframe.data.readers.grids.lines import read_lines
from alpframe.data.readers.h5ad import optional_import, sparse_arrays
from alpframe.data.readers.matrices import matrix_source
from alpframe.data.readers.matrix_market import read_matrix_market
from alpframe.data.readers.source import ReadOptions, Source
from alpframe.data.wording import counted, listing

_GENES = "Gene Expression"
# With several genomes, each id starts with its own, as in mm10___ENSMUSG00000051951.
_GENOME = re.compile(r"(.+?)(?:_{2,}|_(?=ENS))")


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


def matrices_in(folder: Path) -> list[Path]:
    """Return a folder's count matrices, without hidden files such as macOS's ._matrix.mtx."""
    paths = (path for path in folder.glob("*matrix.mtx*") if not path.name.startswith("."))
    return sorted(paths, key=lambda path: len(path.name))


@contextmanager
def open_cell_ranger_folder(folder: Path, options: ReadOptions) -> Iterator[Source]:
    """Open matrix.mtx with its barcodes and features, which may be packed or share a prefix."""
    matrices = matrices_in(folder)
    prefixes = {path.name.rpartition("matrix.mtx")[0] for path in matrices}
    if len(prefixes) > 1:
        raise ValueError(f"It holds {listing(p.name for p in matrices)}; give each its own folder.")
    barcodes, features = _beside(matrices[0], "barcodes"), _beside(matrices[0], "features", "genes")
    if barcodes is None or features is None:
        raise ValueError(
            f"Cell Ranger's {matrices[0].name} needs barcodes.tsv and features.tsv (or genes.tsv) "
            "beside it. To read the bare matrix, give that file as data.path."
        )
    rows = _tsv_rows(features)  # an id, then perhaps a symbol, then perhaps a type
    table = {
        "name": [row[1] if len(row) > 1 else row[0] for row in rows],
        "kind": [row[2] if len(row) > 2 else _GENES for row in rows],
        "genome": [found[1] if (found := _GENOME.match(row[0])) else "" for row in rows],
    }
    counts = read_matrix_market(matrices[0], options).T
    cells = [row[0] for row in _tsv_rows(barcodes)]
    yield _counts_source(counts, cells, pd.DataFrame(table), options)


@contextmanager
def open_cell_ranger_h5(path: Path, options: ReadOptions) -> Iterator[Source]:
    """Open the counts, which Cell Ranger 1 and 2 keep in a group for each genome."""
    with optional_import("h5py", path).File(path, "r") as file:
        name = next(iter(file)) if len(file) == 1 else "matrix" if "matrix" in file else None
        if name is None and options.variable not in list(file):
            raise ValueError(f"Set data.variable to one of its genomes: {listing(file)}.")
        group = file[name or options.variable]
        n_features, n_cells = group["shape"][()]
        counts = sparse.csr_array(sparse_arrays(group, options), shape=(n_cells, n_features))
        if "features" in group:
            keys = {"name": "name", "kind": "feature_type", "genome": "genome"}
            stored = group["features"]
            table = {own: _words(stored[key]) if key in stored else "" for own, key in keys.items()}
        else:
            genome = str(name or options.variable)
            table = {"name": _words(group["gene_names"]), "kind": _GENES, "genome": genome}
        yield _counts_source(counts, _words(group["barcodes"]), pd.DataFrame(table), options)


def _counts_source(
    counts: Any, cells: list[str], features: pd.DataFrame, options: ReadOptions
) -> Source:
    if counts.shape != (len(cells), len(features)):
        raise ValueError(
            f"The matrix has {counted(counts.shape[0], 'cell')} and "
            f"{counted(counts.shape[1], 'gene')}, but there are {counted(len(cells), 'barcode')} "
            f"and {counted(len(features), 'feature')}. The files do not belong together."
        )
    chosen, notes = _chosen(features, options)
    counts = counts if len(chosen) == len(features) else counts[:, chosen]
    genes = _made_unique(features["name"].iloc[chosen].tolist(), options)
    extras = {"obs_names": np.array(cells, dtype=object)}
    source = matrix_source(
        counts, options, header=genes, extras=extras, ids="obs_names", notes=notes
    )
    source.remember["cell_ranger"] = True
    return source


def _chosen(features: pd.DataFrame, options: ReadOptions) -> tuple[np.ndarray, list[str]]:
    """Pick one type of feature, since antibodies and guides are counted on scales of their own."""
    kinds, genomes = (list(filter(None, features[key].unique())) for key in ("kind", "genome"))
    wanted, notes = options.variable, []
    if options.purpose.inherited and wanted not in kinds:
        wanted = None
    kind = wanted if wanted in kinds else kinds[0] if len(kinds) == 1 else _GENES
    if kind not in kinds or wanted not in (None, kind, *genomes):
        raise ValueError(
            f"It has no {wanted or kind!r}. Set data.variable to a type of its features or to a "
            f"genome: {listing(kinds + genomes, 20)}."
        )
    chosen = features["kind"] == kind
    if len(kinds) > 1:
        notes.append(f"Read the features of type {kind!r}, of {listing(kinds)} (data.variable).")
    if wanted not in (None, kind):
        chosen &= features["genome"] == wanted
    return np.flatnonzero(chosen), notes


def _made_unique(genes: list[str], options: ReadOptions) -> list[str]:
    """Number repeats as scanpy does, so that genes match those of an .h5ad made from the files."""
    taken, copies, names = set(genes), Counter[str](), []
    # A stored model may know a second A as A-1, and a gene that is called A-1 as.
    taken -= {name.removesuffix(".1") for name in options.purpose.names if name.endswith("-1.1")}
    for gene in genes:
        while copies[gene] and f"{gene}-{copies[gene]}" in taken:
            copies[gene] += 1
        names.append(f"{gene}-{copies[gene]}" if copies[gene] else gene)
        copies[gene] += 1
    return names


def _beside(matrix: Path, *stems: str) -> Path | None:
    prefix = matrix.name.rpartition("matrix.mtx")[0]
    paths = (matrix.with_name(f"{prefix}{stem}.tsv{end}") for stem in stems for end in ("", ".gz"))
    return next(filter(Path.is_file, paths), None)


def _tsv_rows(path: Path) -> list[list[str]]:
    lines = read_lines(path, ReadOptions(), [])
    return [[field.strip() for field in text.split("\t")] for _, text in lines if text.strip()]


def _words(dataset: Any) -> list[str]:
    return dataset.asstr("utf-8")[()].tolist()
