"""Rankings and summaries as rows of text, rounded for reading."""

import math

from alpframe.comparison.ranking import Method, Ranking
from alpframe.comparison.summary import Summary
from alpframe.comparison.ties import ROUNDING

Rows = list[list[str]]


def ranking_cells(ranking: Ranking) -> Rows:
    """Return a ranking's heading and rows. Without a score there is no column of ranks."""
    # The part of the coordinates' error that no extender can mend stands next to it.
    part = "alignment_error" if ranking.metric == "coordinate_error" else None
    beside = [key for key in ranking.other_metrics if key == part]
    others = [key for key in ranking.other_metrics if key != part]
    if not ranking.metric:
        heading = ["method", "seeds", *others]
        return [
            heading,
            *([m.label, str(len(m.runs)), *_means(m, others)] for m in ranking.methods),
        ]
    rows = [["rank", "method", "seeds", ranking.metric, *beside, "vs best", *others]]
    for method in ranking.methods:
        gap = "+" * ((method.gap or 0) > 0) + with_spread(method.gap, method.gap_error)
        rows.append(
            [
                *(str(method.rank or "-"), method.label, str(len(method.runs))),
                *(with_spread(method.mean, method.deviation), *_means(method, beside)),
                *(gap, *_means(method, others)),
            ]
        )
    return rows


def summary_cells(summary: Summary) -> Rows:
    """Return a summary's heading and rows."""
    heading = ["method", "mean rank", "wins", "ratio to best", "seconds", "p vs first"]
    return [heading] + [
        [
            standing.method,
            _fixed(standing.mean_rank, 2) or "-",
            _fixed(standing.wins, 0),
            _fixed(standing.ratio_to_best, 3),
            number(standing.seconds, digits=3),
            number(standing.p_value, digits=2),
        ]
        for standing in summary.standings
    ]


def with_direction(ranking: Ranking) -> str:
    """Return the name of a ranking's score, and which way is better."""
    return f"{ranking.metric} ({'higher' if ranking.higher_is_better else 'lower'} is better)"


def number(value: float | None, digits: int = 4) -> str:
    """Round to significant digits, but spell out counts and other large values."""
    if value is None:
        return ""
    return f"{value:.0f}" if 10**digits - 0.5 <= abs(value) < 1e9 else f"{value:.{digits}g}"


def with_spread(value: float | None, spread: float | None) -> str:
    """Give the spread two digits, and end the value at the same decimal place."""
    if value is None or spread is None:
        return number(value)
    if spread <= ROUNDING * abs(value):
        return f"{number(value)} ± 0"
    size = math.floor(math.log10(max(abs(value), spread)))
    if not -5 < size < 9:
        return f"({with_spread(value / 10.0**size, spread / 10.0**size)})e{size:+03}"
    places = 1 - math.floor(math.log10(float(f"{spread:.2g}")))
    return " ± ".join(_fixed(round(x, places), max(places, 0)) for x in (value, spread))


def _fixed(value: float | None, places: int) -> str:
    return "" if value is None else f"{value:z.{places}f}"


def _means(method: Method, keys: list[str]) -> list[str]:
    return [number(method.others.get(key), digits=3) for key in keys]
