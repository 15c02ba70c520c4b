"""What a comparison found, ready for any of the forms in which it is written."""

from dataclasses import dataclass

from alpframe.comparison.ranking import Ranking
from alpframe.comparison.summary import Summary
from alpframe.comparison.trends import Trend
from alpframe.tracking.record import Record


@dataclass(repr=False)
class Findings:
    """From the most general to the most detailed."""

    verdicts: list[str]
    summaries: list[Summary]
    trends: list[Trend]
    """One for each numeric key that was swept."""
    rankings: list[Ranking]
    unfinished: list[Record]
    ui: str = ""
    """The address of the MLflow UI that has the runs, if that is known."""
