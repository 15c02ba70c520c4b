"""A comparison as lines for the terminal."""

from collections import defaultdict
from collections.abc import Sequence

from alpframe.comparison.ranking import Comparison, Method, Ranking


def as_text(comparison: Comparison) -> str:
    """Return a table for each ranking, then the unfinished jobs, grouped by cause."""
    blocks = [f"{ranking.title}\n{aligned(cells(ranking))}" for ranking in comparison.rankings]
    causes = defaultdict(list)
    for record in comparison.unfinished:
        causes[f"{record.status.capitalize()}: {record.error or 'did not finish'}"].append(record)
    for cause, records in causes.items():
        blocks.append(f"{cause}\n{aligned([[record.name] for record in records])}")
    return "\n\n".join(blocks)


def cells(ranking: Ranking) -> list[list[str]]:
    """Return a ranking's heading and rows, rounded for reading."""
    others = ranking.other_metrics
    scores = [ranking.metric, "vs best"] if ranking.metric else []
    rows = [["rank", "method", "seeds", *scores, *others]]
    for method in ranking.methods:
        rows.append(
            [
                *(str(method.rank or "-"), method.label, str(len(method.runs))),
                *(_scores(method) if ranking.metric else []),
                *(number(method.others.get(key), digits=3) for key in others),
            ]
        )
    return rows


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """Return rows as indented columns."""
    rows = [[" ".join(cell.split()) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(("  " + "  ".join(map(str.ljust, row, widths))).rstrip() for row in rows)


def number(value: float | None, digits: int = 4) -> str:
    """Round to significant digits, but spell out counts and other large values."""
    if value is None:
        return ""
    return f"{value:.0f}" if 10**digits - 0.5 <= abs(value) < 1e9 else f"{value:.{digits}g}"


def _scores(method: Method) -> list[str]:
    gap = _with_spread(method.gap, method.gap_error)
    sign = "+" if method.gap is not None and method.gap > 0 else ""
    return [_with_spread(method.mean, method.deviation), sign + gap]


def _with_spread(value: float | None, spread: float | None) -> str:
    return number(value) + ("" if spread is None else f" ± {number(spread, digits=2)}")
