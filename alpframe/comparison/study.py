"""Compare runs, and hold the outcome in the form that a notebook wants."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from alpframe.comparison.findings import Findings
from alpframe.comparison.grouping import entries
from alpframe.comparison.names import method_named
from alpframe.comparison.page import as_html
from alpframe.comparison.ranking import Ranking, rank
from alpframe.comparison.sheet import runs_frame, summary_frame
from alpframe.comparison.summary import summarise
from alpframe.comparison.text import as_text
from alpframe.comparison.trends import swept_keys, swept_trends, trend
from alpframe.comparison.verdict import verdicts
from alpframe.registry import unknown_name
from alpframe.tracking.record import FINISHED, Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Comparison(Findings):
    """The runs of one or more sweeps, side by side. Print it, or end a notebook's cell with it."""

    def __init__(
        self,
        records: Sequence[Record],
        metric: str | None = None,
        reference: str | None = None,
        ui: str = "",
    ) -> None:
        self.records = list(records)
        self._entries = entries(self.records)
        self._reference = self._label(reference)
        rankings = rank(self._entries, metric)
        self._summaries = summarise(rankings, self._reference)
        super().__init__(
            verdicts(self._summaries),
            [summary for summary in self._summaries if summary.is_contest],
            swept_trends(rankings),
            rankings,
            [record for record in records if record.status != FINISHED],
            ui,
        )

    @property
    def runs(self) -> pd.DataFrame:
        """A row for each run, with a column for each key and each metric."""
        return runs_frame(self._entries)

    def summary(self, metric: str | None = None, reference: str | None = None) -> pd.DataFrame:
        """Return a row for each method, by its ``mean_rank`` across the data sets.

        ``attrs["notes"]`` says what was left out, and whether the data sets are too few for the
        p-values to tell. ``attrs["verdict"]`` says in a sentence which method leads.

        Parameters
        ----------
        metric : str, optional
            Rank by another metric than the study does.
        reference : str, optional
            A method, such as ``"alp"`` or ``"alp mu=2"``, to test each of the others against.
            Adds ``gap``, with its 95 % interval from ``gap_low`` to ``gap_high``. An error's gap
            is a share of the reference's, so -0.2 is a fifth less; other scores' is a difference.
        """
        summaries = self._summaries
        if metric or reference:
            rankings = rank(self._entries, metric) if metric else self.rankings
            summaries = summarise(rankings, self._label(reference) or self._reference)
        frame = summary_frame(summaries)
        frame.attrs["notes"] = [note for summary in summaries for note in summary.notes]
        frame.attrs["verdict"] = " ".join(verdicts(summaries))
        return frame

    def plot(
        self, x: str | None = None, y: str | None = None, data_set: str | None = None
    ) -> Figure:
        """Draw a line for each method, with a band of one deviation over the seeds.

        Parameters
        ----------
        x : str, optional
            A key, such as ``"data.train_rows"``, or a metric, such as ``"fit_seconds"``. By default
            the numeric key that was swept. A method that lacks the key is a level line.
        y : str, optional
            A metric, by default the one that ranks the study.
        data_set : str, optional
            Draw only this one, or with ``"all"`` their mean. By default each has a panel.
        """
        from alpframe.comparison import charts  # loads matplotlib

        own = [each for each in self.rankings if data_set in (each.data_name, each.short_name)]
        if not own and data_set not in (None, "all"):
            names = dict.fromkeys(ranking.short_name for ranking in self.rankings)
            raise ValueError(unknown_name("data set", data_set, [*names, "all"]))
        rankings = own or self.rankings
        if not (x := x or next(iter(swept_keys(rankings)), None)):
            raise ValueError('This study swept no numeric key: give x, as in x="fit_seconds".')
        found = trend(rankings, x, y or next((r.metric for r in rankings if r.metric), ""))
        pooled_only = data_set == "all" and not own
        return charts.trend_figure(found, charts.method_colours(self), pooled_only)

    def gaps(self, reference: str | None = None) -> Figure:
        """Draw each method's gap to ``reference``, by default the study's, with its interval."""
        from alpframe.comparison import charts

        for summary in summarise(self.rankings, self._label(reference) or self._reference):
            if summary.contrasts:
                return charts.reference_figure(summary, charts.method_colours(self))
        raise ValueError('Name a method that has a rank and a rival, as in gaps("alp").')

    def diagram(self) -> Figure:
        """Return the critical-difference diagram of the first summary."""
        from alpframe.comparison import charts

        if not (across := [summary for summary in self.summaries if len(summary.rankings) > 1]):
            raise ValueError("The diagram needs two methods that ran on the same two data sets.")
        return charts.critical_difference(across[0], charts.method_colours(self))

    def curves(self, data_set: str | None = None) -> Figure:
        """Return the scores and held-out curves on a data set, by default the first."""
        from alpframe.comparison import charts

        return charts.ranking_figure(self._ranking_of(data_set), charts.method_colours(self))

    def _label(self, name: str | None) -> str | None:
        return method_named(name, (entry.label for entry in self._entries)) if name else None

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


def compare(
    records: Sequence[Record], metric: str | None = None, reference: str | None = None, ui: str = ""
) -> Comparison:
    """Rank the finished runs, and keep the others for listing.

    A ``+`` or ``-`` before ``metric`` says that higher or lower values are better.
    """
    return Comparison(records, metric, reference, ui)
