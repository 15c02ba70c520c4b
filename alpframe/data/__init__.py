"""Datasets, and their way from raw columns to training and test arrays."""

from alpframe.data import bundled, file, solar  # noqa: F401  (they register the built-in datasets)
from alpframe.data.dataset import Dataset
from alpframe.data.new_rows import read_chunks
from alpframe.data.options import DataOptions
from alpframe.data.preprocessing import Preprocessor
from alpframe.data.splitting import Split, load_split

__all__ = ["DataOptions", "Dataset", "Preprocessor", "Split", "load_split", "read_chunks"]
