"""A comparison as lines for the terminal."""

from collections import defaultdict
from collections.abc import Sequence

from alpframe.comparison.cells import number, ranking_cells, summary_cells
from alpframe.comparison.findings import Findings
from alpframe.comparison.ranking import Ranking
from alpframe.comparison.summary import Summary

__all__ = ["aligned", "as_text", "number", "ranking_text", "summary_text"]


def as_text(findings: Findings) -> str:
    """Return a table for each ranking, the unfinished jobs, the summaries and the verdict.

    What matters most comes last, where a terminal leaves it in view.
    """
    blocks = [*map(ranking_text, findings.rankings)]
    causes = defaultdict(list)
    for record in findings.unfinished:
        causes[f"{record.status.capitalize()}: {record.error or 'did not finish'}"].append(record)
    for cause, records in causes.items():
        blocks.append(f"{cause}\n{aligned([[record.name] for record in records])}")
    blocks += map(summary_text, reversed(findings.summaries))
    return "\n\n".join([*blocks, *(" ".join(line.split()) for line in findings.verdicts)])


def ranking_text(ranking: Ranking) -> str:
    """Return one problem's title and table."""
    return f"{ranking.title}\n{aligned(ranking_cells(ranking))}"


def summary_text(summary: Summary) -> str:
    """Return a summary's title, table and notes."""
    notes = [f"  {' '.join(note.split())}" for note in summary.notes]
    return "\n".join([summary.title, aligned(summary_cells(summary)), *notes])


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """Return rows as indented columns."""
    rows = [[" ".join(cell.split()) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(("  " + "  ".join(map(str.ljust, row, widths))).rstrip() for row in rows)
