"""Score the predictions of new rows whose source has the target too."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from alpframe.tasks.base.model import Model
from alpframe.tasks.base.predictions import Predictions
from alpframe.tasks.base.result import Result
from alpframe.tasks.base.rows import Rows
from alpframe.tasks.scores.chosen import score_chosen
from alpframe.tasks.scores.targets import score, score_bounds, score_probabilities


class Truth:
    """The true and the predicted target of rows that arrive piece by piece."""

    def __init__(self, model: Model) -> None:
        self.targets = model.target_names
        self.classes: Any = getattr(model.extender, "classes_", None)
        self._pieces: list[list[Any]] = []
        self._coverage: float | None = None

    @property
    def text_labels(self) -> list[str] | None:
        """The classes, if they are text or booleans, which a new file may spell its own way."""
        is_text = self.classes is not None and self.classes.dtype.kind not in "iu"
        return list(map(str, self.classes)) if is_text else None

    def add(self, table: pd.DataFrame | None, said: Predictions) -> None:
        """Keep the rows of a piece that have every target."""
        if table is None or not (is_known := table.notna().all(axis=1).to_numpy()).any():
            return
        y = table.to_numpy().reshape(said.values.shape)
        if self.classes is not None and self.text_labels is None:
            is_known = is_known & (y % 1 == 0)
            y = np.where(is_known, y, 0).astype(np.int64)
        elif self.classes is not None and self.classes.dtype == bool:
            is_known, y = is_known & ((y == "True") | (y == "False")), y == "True"
        self._coverage = said.coverage
        parts = y, said.values, said.probabilities, said.sets, *(said.bounds or (None, None))
        self._pieces.append([None if part is None else part[is_known] for part in parts])

    def scores(self, chosen: Sequence[str], n_rows: int) -> Result:
        """Return the metrics that ``task=fit`` gives its test rows."""
        if not sum(len(piece[0]) for piece in self._pieces):
            unused = ["scores has no effect: the new rows lack the target."] * bool(chosen)
            return Result(notes=unused)
        y, predicted, probabilities, sets, lower, upper = map(_joined, *self._pieces)
        rows, bounds = Rows(y, y), None if lower is None else (lower, upper)
        result = score(rows, predicted, self.targets)
        if bounds and self._coverage:
            result.metrics |= score_bounds(rows, *bounds, self._coverage)
        by_class = None if probabilities is None else (probabilities, self.classes)
        if by_class:
            result.update(score_probabilities(rows, self.classes, probabilities, sets))
        result.update(score_chosen(chosen, rows, predicted, bounds, by_class))
        if len(y) < n_rows:
            result.notes.append(f"Scored the {len(y):,} of {n_rows:,} rows that have the target.")
        return result


def _joined(*parts: Any) -> Any:
    return None if parts[0] is None else np.concatenate(parts)
