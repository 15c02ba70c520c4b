"""Summaries as LaTeX tables that need no package."""

import re
from collections.abc import Sequence

from alpframe.comparison.cells import Rows, summary_cells, summary_key, with_direction, with_spread
from alpframe.comparison.names import short_name
from alpframe.comparison.ranking import Ranking
from alpframe.comparison.summary import Summary

_ESCAPES = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*`"},  # these act after \\ or another sign
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "±": r"$\pm$",
    "“": "``",
    "”": "''",
}
_LINE = 82  # small letters across the text of an article


def as_latex(summaries: Sequence[Summary]) -> str:
    """Return two headed tables for each summary: the methods' standings, and their scores."""
    blocks = []
    for summary in summaries:
        rows = [[short_name(label), *rest] for label, *rest in summary_cells(summary)]
        standings = [[*map(escape, row)] for row in rows]
        blocks.append(
            _table([f"{summary.title}.", summary_key(summary), *summary.notes], standings)
        )
        labels = [standing.method for standing in summary.ranked]
        scores = [["data set", *(escape(short_name(label)) for label in labels)]]
        scores += [_scores(ranking, labels) for ranking in summary.rankings]
        metrics = " and ".join(dict.fromkeys(map(with_direction, summary.rankings)))
        caption = f"{metrics}{summary.condition}: mean ± deviation over seeds, the best in bold."
        blocks.append(_table([caption], scores))
    return "\n".join(blocks)


def escape(text: str) -> str:
    """Return LaTeX that prints as ``text``."""
    escaped = " ".join(text.split()).translate(str.maketrans(_ESCAPES))
    return re.sub(r"(?<!\S)-(?=\d)", "$-$", re.sub("-(?=-)", "-{}", escaped))


def _scores(ranking: Ranking, labels: list[str]) -> list[str]:
    methods = {m.label: m for m in ranking.methods if m.rank and m.label in labels}
    best = min((method.rank for method in methods.values() if method.rank), default=None)
    cells = dict.fromkeys(labels, "failed")
    for label, method in methods.items():
        text = escape(with_spread(method.mean, method.deviation))
        cells[label] = rf"\textbf{{{text}}}" if method.rank == best else text
    return [escape(ranking.short_name), *cells.values()]


def _table(caption: list[str], rows: Rows) -> str:
    """Return a table that is no float, so that the file can also be put inside one."""
    lines = [r"\begin{center}", r"\footnotesize\setlength{\tabcolsep}{4pt}"]
    lines += [rf"{escape(' '.join(caption))}\par\nopagebreak\smallskip"]
    for columns in _side_by_side(rows):
        heading, *body = (" & ".join(row[i] for i in columns) + r" \\" for row in rows)
        lines.append(rf"\begin{{tabular}}{{l{'r' * (len(columns) - 1)}}}")
        lines += [r"\hline", heading, r"\hline", *body, r"\hline", r"\end{tabular}\par\smallskip"]
    return "\n".join([*lines, r"\end{center}", ""])


def _side_by_side(rows: Rows) -> list[list[int]]:
    """Part the columns into as few tables as fit a page's width; each repeats the first."""
    widths = [2 + max(map(_letters, column)) for column in zip(*rows, strict=True)]
    tables = [[0]]
    for column in range(1, len(widths)):
        if len(tables[-1]) > 1 and sum(widths[i] for i in [*tables[-1], column]) > _LINE:
            tables.append([0])
        tables[-1].append(column)
    return tables


def _letters(cell: str) -> int:
    return len(re.sub(r"\\([a-z]+|.)", "x", re.sub(r"\\textbf|(?<!\\)[{}$]", "", cell)))
