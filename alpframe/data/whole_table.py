"""A dataset's table with all its columns, used or not, and the same with its gaps filled."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from alpframe.data.frames import dense
from alpframe.data.loading import index_ids, load_dataset
from alpframe.data.parsing.kinds import typed
from alpframe.data.preprocessing.decoding import decoded
from alpframe.data.preprocessing.gaps import Encoded
from alpframe.data.preprocessing.preprocessor import Preprocessor

_EXACT_WHOLE = 2**53


class WholeTable(NamedTuple):
    """Every row of a dataset."""

    cells: pd.DataFrame
    """All columns. Numbers in features and targets are parsed, and the rest is as it was read."""
    features: pd.DataFrame
    """The feature columns, typed."""

    @classmethod
    def load(cls, name: str, params: Mapping[str, Any], seed: int) -> "WholeTable":
        """Load the dataset ``name``, without the rows of ``data.test_path``."""
        dataset = load_dataset(name, params, seed)
        X = dense(dataset.X)
        if dataset._cells is None:
            ids = [] if (own := index_ids(X.index)) is None else [own]
            cells = pd.concat([*ids, X, dataset.y], axis=1)
        else:
            cells = dense(dataset._cells)
        features, y = (typed(part)[: len(cells)] for part in (X, dataset.y))
        columns = {name: column.array for name, column in cells.items()}
        for name, numbers in [*features.items(), *y.items()]:
            if numbers.dtype.kind == "f" and not (numbers.abs() >= _EXACT_WHOLE).any():
                columns[name] = numbers.to_numpy(np.int64 if (numbers % 1 == 0).all() else float)
        return cls(pd.DataFrame(columns), features)

    def encoded(self, steps: Preprocessor) -> Encoded:
        """Return the rows with medians in their gaps."""
        return steps._encoded(self.features)

    def with_values(self, steps: Preprocessor, encoded: Encoded) -> pd.DataFrame:
        """Return all the columns, with the gaps of the encoded ones filled as they are there."""
        filled, columns = decoded(steps, encoded.values), dict(self.cells)
        for name, gaps in zip(steps.encoded_columns, encoded.gaps.T, strict=True):
            if name in steps.categories:  # as the table has it, which need not be text
                labels = steps.labels_of(self.features[name], steps.categories[name])
                spelt = dict(zip(labels[::-1], columns[name][::-1], strict=True))
                filled[name] = [spelt.get(label, label) for label in filled[name]]
            if gaps.any():
                kind = float if columns[name].dtype.kind == "f" else object
                columns[name] = columns[name].astype(kind).mask(gaps, filled[name])
        return pd.DataFrame(columns)
