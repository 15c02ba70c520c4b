"""Datasets, and their way from raw columns to training and test arrays.

Listing the datasets and their keys needs neither NumPy nor pandas, so the names that do are
imported on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from alpframe.data.dataset import Dataset
from alpframe.data.datasets import catalogue  # noqa: F401  (it registers the built-in datasets)
from alpframe.data.in_memory import InMemory
from alpframe.data.options import DataOptions

if TYPE_CHECKING:
    from alpframe.data.new_rows import read_chunks, rows_in_memory
    from alpframe.data.preprocessing.preprocessor import Preprocessor
    from alpframe.data.readers.h5ad import is_anndata
    from alpframe.data.splitting import Split, dataset_digest, load_split
    from alpframe.data.writers.csv import guard_note, read_back, text_columns, write_csv
    from alpframe.data.writers.h5ad import annotate, write_annotated

__all__ = [
    "DataOptions",
    "Dataset",
    "InMemory",
    "Preprocessor",
    "Split",
    "annotate",
    "dataset_digest",
    "guard_note",
    "is_anndata",
    "load_split",
    "read_back",
    "read_chunks",
    "rows_in_memory",
    "text_columns",
    "write_annotated",
    "write_csv",
]

_MODULES = {
    "Preprocessor": "preprocessing.preprocessor",
    "Split": "splitting",
    "annotate": "writers.h5ad",
    "dataset_digest": "splitting",
    "guard_note": "writers.csv",
    "is_anndata": "readers.h5ad",
    "load_split": "splitting",
    "read_back": "writers.csv",
    "read_chunks": "new_rows",
    "rows_in_memory": "new_rows",
    "text_columns": "writers.csv",
    "write_annotated": "writers.h5ad",
    "write_csv": "writers.csv",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
