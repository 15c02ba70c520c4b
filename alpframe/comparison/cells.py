"""Rankings and summaries as rows of text, rounded for reading."""

import math

from alpframe.comparison.contrasts import Contrast
from alpframe.comparison.ranking import Method, Ranking
from alpframe.comparison.significance import LEVEL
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
    """Return a summary's heading and rows, with the columns that it has something to say in."""
    rows = summary.standings
    columns = {"method": [x.method for x in rows]}
    columns["mean rank"] = [_fixed(x.mean_rank, 2) or "-" for x in rows]
    columns["wins"] = [_fixed(x.wins, 0) for x in rows]
    if summary.reference:
        columns |= _against_reference(summary)
    else:
        columns["ratio to best"] = [_fixed(x.ratio_to_best, 3) for x in rows]
    if any(x.interval_coverage is not None for x in rows):
        columns["coverage"] = [_fixed(x.interval_coverage, 3) for x in rows]
        columns["Winkler ratio"] = [_fixed(x.interval_score_ratio, 3) for x in rows]
    columns["seconds"] = [number(x.seconds, digits=3) for x in rows]
    if not summary.reference:
        columns["p vs first"] = [number(x.p_value, digits=2) for x in rows]
    return [[*columns], *map(list, zip(*columns.values(), strict=True))]


def summary_key(summary: Summary) -> str:
    """Say what a summary's columns mean."""
    many = len(summary.rankings) > 1
    test = "Wilcoxon's signed-rank test" if many else "the corrected resampled t-test"
    estimate = "Hodges-Lehmann estimate" if many else "mean over seeds"
    meanings = {
        "wins": "the data sets on which no method is better",
        "ratio to best": "times worse than each data set's best, as a geometric mean",
        "gap": f"how much higher the score is than the reference's ({estimate})",
        f"{1 - LEVEL:.0%} interval": "of that gap alone, without a correction",
        "lower/higher": f"the {'data sets' if many else 'seeds'} on which the score is so",
        "p": f"{test}, with Holm's correction for the comparisons with the reference",
        "Winkler ratio": "the interval score over each data set's best, as a geometric mean",
        "seconds": "to fit and predict all data sets once",
        "p vs first": f"{test}, with Holm's correction for all pairs",
    }
    shown = [heading for heading in summary_cells(summary)[0] if heading in meanings]
    return " ".join(f"“{heading}”: {meanings[heading]}." for heading in shown)


def _against_reference(summary: Summary) -> dict[str, list[str]]:
    headings, rows = ("gap", f"{1 - LEVEL:.0%} interval", "lower/higher", "p"), []
    for standing in summary.standings:
        if x := summary.contrasts.get(standing.method):
            ends = [gap_text(x, x.low), gap_text(x, x.high)]
            counts = f"{(x.gaps < 0).sum()}/{(x.gaps > 0).sum()}" * bool(len(x.gaps))
            interval = " to ".join(ends) * all(ends)
            rows.append([gap_text(x, x.gap), interval, counts, number(x.p_value, digits=2)])
        else:
            rows.append(["reference" * (standing.method == summary.reference), "", "", ""])
    return dict(zip(headings, map(list, zip(*rows, strict=True)), strict=True))


def gap_text(contrast: Contrast, value: float | None) -> str:
    """Return a gap, or an end of its interval, with its sign."""
    if value is None:
        return ""
    return "+" * (value > 0) + (percent(value) if contrast.is_relative else number(value, 2))


def percent(share: float) -> str:
    """Return a share as a percentage, with two digits at least."""
    return f"{number(100 * share, 2)}%"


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
