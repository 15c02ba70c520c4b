"""Apply a model to a batch of new rows: the one path of ``task=predict`` and ``predict_frame``."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import Any

import numpy as np

from alpframe.geometry.batch_novelty import FEWEST_ROWS, Batch, Features
from alpframe.tasks.base.predictions import Predictions, is_novel

# Rows like the training rows give about 0.04, and those of another batch about 0.1.
_HIGH_SHARE = 0.15

Piece = tuple[np.ndarray, Features, Any, list[Any]]
"""Some rows' features, the same before ``data.pca``, those with gaps, and what came with them."""


class NewRows:
    """Rows that ``read`` yields piece by piece, each piece first in a tuple.

    ``batch_novelty`` needs a look at all rows before the first is scored. So that memory stays
    bounded, ``read`` is called a second time if there is more than one piece.
    """

    def __init__(self, model: Any, read: Callable[[], Iterable[tuple[Any, ...]]]) -> None:
        self.model, self.read = model, read
        self.notes: list[str] = []
        self.n_rows = 0
        self.novel_share: float | None = None

    def predictions(self, coverage: float | None) -> Iterator[tuple[Predictions, list[Any]]]:
        """Yield each piece's predictions with the rest of its tuple, and then warn of novelty."""
        pieces = self._pieces()
        first_two = list(islice(pieces, 2))
        if not any(len(features) for features, *_ in first_two):
            raise ValueError("There are no rows to predict.")
        batch, n_novel = self._survey(first_two), []
        for features, wide, gapped, rest in chain(first_two, pieces):
            predictions = self.model._apply(features, coverage, gapped)
            if batch is not None:
                predictions.columns["batch_novelty"] = batch.score(wide)
            if (novel := is_novel(predictions.columns)) is not None:
                n_novel.append(int(novel.sum()))
            self.n_rows += len(features)
            yield predictions, rest
        if batch is not None and batch.is_shifted:
            warnings.warn(
                "The new rows as a whole depart from the training rows in the same way, as with a "
                "batch effect, other preprocessing, or a sample of one unseen kind. Every result "
                "is less sure, and batch_novelty flags only the groups that depart beyond this.",
                stacklevel=3,
            )
        if n_novel:
            self.novel_share = sum(n_novel) / self.n_rows
        if sum(n_novel) > _HIGH_SHARE * self.n_rows:
            scores = "novelty" if batch is None else "novelty or batch_novelty"
            warnings.warn(
                f"{sum(n_novel):,} of {self.n_rows:,} new rows ({self.novel_share:.0%}) are novel: "
                f"unlike the training rows. Do not trust the results where {scores} exceeds 1.",
                stacklevel=3,
            )

    def _pieces(self) -> Iterator[Piece]:
        for rows, *rest in self.read():
            features, *wide, gapped = self.model.preprocessor.transform_fully(rows)
            yield features, Features(*wide), gapped, rest

    def _survey(self, first_two: list[Piece]) -> Batch | None:
        known, batch = self.model.batch_novelty, None
        if known is None:
            self.notes.append(
                "There is no batch_novelty: the model was fitted by an earlier version, on "
                f"distances, or on fewer than {FEWEST_ROWS} distinct rows."
            )
            return None
        if len(first_two) > 1:
            with warnings.catch_warnings(action="ignore"):  # the other reading gives them
                batch = known.survey(wide for _, wide, *_ in self._pieces())
        elif len(first_two[0][0]) >= FEWEST_ROWS:
            batch = known.survey([first_two[0][1]])
        if batch is None:
            self.notes.append(
                f"There is no batch_novelty: it takes at least {FEWEST_ROWS} distinct new rows."
            )
        return batch
