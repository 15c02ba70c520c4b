"""A comparison as HTML that needs no other file."""

from __future__ import annotations

import base64
import io
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING

from jinja2 import Environment

from alpframe.comparison.cells import ranking_cells, summary_cells
from alpframe.comparison.findings import Findings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def write_html(findings: Findings, title: str, path: Path) -> None:
    """Write the page. All text is escaped, and the page may run no script and fetch nothing."""
    path.write_text(as_html(findings, title), encoding="utf-8", errors="replace")


def as_html(findings: Findings, title: str | None = None) -> str:
    """Return a whole page, or without a title a part for a notebook."""
    from alpframe.comparison import charts  # loads matplotlib

    colours = charts.method_colours(findings)
    summaries = [
        {
            "title": summary.title,
            "cells": summary_cells(summary),
            "notes": summary.notes,
            "figure": _address(charts.critical_difference(summary, colours)),
        }
        for summary in findings.summaries
    ]
    rankings = [
        {
            "title": ranking.title,
            "cells": ranking_cells(ranking),
            "figure": ranking.metric and _address(charts.ranking_figure(ranking, colours)),
        }
        for ranking in findings.rankings
    ]
    source = files("alpframe.comparison").joinpath("page.html").read_text(encoding="utf-8")
    template = Environment(autoescape=True, trim_blocks=True).from_string(source)
    return template.render(
        title=title,
        summaries=summaries,
        rankings=rankings,
        colours=colours,
        unfinished=findings.unfinished,
    )


def _address(figure: Figure) -> str:
    from alpframe.plots.saving import save_figure

    save_figure(figure, svg := io.BytesIO(), "svg")
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
