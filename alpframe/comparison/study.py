"""Compare runs, and hold the outcome in the form that a notebook wants."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from alpframe.comparison.findings import Findings
from alpframe.comparison.grouping import entries
from alpframe.comparison.page import as_html
from alpframe.comparison.ranking import Ranking, rank
from alpframe.comparison.sheet import runs_frame, summary_frame
from alpframe.comparison.summary import summarise
from alpframe.comparison.text import as_text
from alpframe.registry import unknown_name
from alpframe.tracking.record import FINISHED, Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Comparison(Findings):
    """The runs of one or more sweeps, side by side. Print it, or end a notebook's cell with it."""

    def __init__(self, records: Sequence[Record], metric: str | None = None) -> None:
        self.records = list(records)
        self._entries = entries(self.records)
        rankings = rank(self._entries, metric)
        self._summaries = summarise(rankings)
        contests = [summary for summary in self._summaries if summary.is_contest]
        super().__init__(contests, rankings, [x for x in records if x.status != FINISHED])

    @property
    def runs(self) -> pd.DataFrame:
        """A row for each run, with a column for each key and each metric."""
        return runs_frame(self._entries)

    def summary(self, metric: str | None = None) -> pd.DataFrame:
        """Return a row for each method, by its ``mean_rank`` across the data sets.

        ``metric`` ranks by another metric than the study does. ``attrs["notes"]`` says what was
        left out, and whether the data sets are too few for the p-values to tell.
        """
        summaries = summarise(rank(self._entries, metric)) if metric else self._summaries
        frame = summary_frame(summaries)
        frame.attrs["notes"] = [note for summary in summaries for note in summary.notes]
        return frame

    def diagram(self) -> Figure:
        """Return the critical-difference diagram of the first summary."""
        from alpframe.comparison import charts  # loads matplotlib

        if not self.summaries:
            raise ValueError("The diagram needs two methods that ran on the same two data sets.")
        return charts.critical_difference(self.summaries[0], charts.method_colours(self))

    def curves(self, data_set: str | None = None) -> Figure:
        """Return the scores and leave-one-out curves on a data set, by default the first."""
        from alpframe.comparison import charts

        return charts.ranking_figure(self._ranking_of(data_set), charts.method_colours(self))

    def _ranking_of(self, data_set: str | None) -> Ranking:
        if not (scored := [ranking for ranking in self.rankings if ranking.metric]):
            raise ValueError("No run of this study has a score to draw.")
        for ranking in scored:
            if data_set in (None, ranking.data_set, ranking.title):
                return ranking
        raise ValueError(unknown_name("data set", data_set, [x.data_set for x in scored]))

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return as_html(self)


def compare(records: Sequence[Record], metric: str | None = None) -> Comparison:
    """Rank the finished runs, and keep the others for listing.

    A ``+`` or ``-`` before ``metric`` says that higher or lower values are better.
    """
    return Comparison(records, metric)
