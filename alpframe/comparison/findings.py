"""What a comparison found, ready for any of the forms in which it is written."""

from dataclasses import dataclass

from alpframe.comparison.ranking import Ranking
from alpframe.comparison.summary import Summary
from alpframe.tracking.record import Record


@dataclass(repr=False)
class Findings:
    """The summaries across data sets, a ranking for each problem, and the unfinished jobs."""

    summaries: list[Summary]
    rankings: list[Ranking]
    unfinished: list[Record]
