"""A comparison as HTML that needs no other file."""

from __future__ import annotations

import base64
import io
import os
from collections.abc import Sequence
from contextlib import suppress
from importlib.resources import files
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from jinja2 import Environment

from alpframe.comparison.cells import ranking_cells, summary_cells, summary_key
from alpframe.comparison.findings import Findings
from alpframe.comparison.ranking import Ranking
from alpframe.comparison.verdict import verdict
from alpframe.tracking import view
from alpframe.tracking.record import COMMAND, Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def write_html(findings: Findings, title: str, path: Path) -> None:
    """Write the page. All text is escaped, and the page may run no script and fetch nothing."""
    path.write_text(as_html(findings, title, path.parent), encoding="utf-8", errors="replace")


def as_html(findings: Findings, title: str | None = None, folder: Path = Path()) -> str:
    """Return a whole page for ``folder``, or without a title a part for a notebook."""
    from alpframe.comparison import charts  # loads matplotlib

    colours = charts.method_colours(findings)
    summaries = [
        {
            "title": summary.title,
            "verdict": verdict(summary),
            "cells": summary_cells(summary),
            "runs": [_runs_of(x.method, summary.rankings) for x in summary.standings],
            "leaders": summary.leaders,
            "notes": summary.notes,
            "key": summary_key(summary),
            "gaps": summary.contrasts and _address(charts.reference_figure(summary, colours)),
            "ranks": len(summary.rankings) > 1
            and _address(charts.critical_difference(summary, colours)),
        }
        for summary in findings.summaries
    ]
    trends = [
        {"title": f"{x.y} against {x.x}", "figure": _address(charts.trend_figure(x, colours))}
        for x in findings.trends
    ]
    rankings = [
        {
            "title": ranking.title,
            "cells": ranking_cells(ranking),
            "runs": [_runs_of(method.label, [ranking]) for method in ranking.methods],
            "leaders": [method.label for method in ranking.methods if method.rank == 1],
            "figure": ranking.metric and _address(charts.ranking_figure(ranking, colours)),
        }
        for ranking in findings.rankings
    ]
    source = files("alpframe.comparison").joinpath("page.html").read_text(encoding="utf-8")
    template = Environment(autoescape=True, trim_blocks=True).from_string(source)
    return template.render(
        title=title,
        verdicts=findings.verdicts,
        summaries=summaries,
        trends=trends,
        rankings=rankings,
        colours=colours,
        unfinished=findings.unfinished,
        places=lambda run: _places(run, folder, findings.ui),
    )


def _runs_of(label: str, rankings: Sequence[Ranking]) -> list[tuple[str, Record]]:
    return [
        (f"{ranking.short_name}, " * (len(rankings) > 1) + f"seed {seed}", run)
        for ranking in rankings
        for method in ranking.methods
        if method.label == label
        for seed, run in sorted(method.runs.items(), key=lambda item: (len(item[0]), item[0]))
    ]


def _places(run: Record, folder: Path, ui: str) -> dict[str, Any]:
    """Return the ways to a run. A relative link still works when the sweep's folder has moved."""
    found = {"command": run.tags.get(COMMAND), "run_id": run.run_id}
    if run.output_dir:
        found["folder"] = run.output_dir
        with suppress(ValueError):  # on another drive
            relative = PurePath(os.path.relpath(run.output_dir, folder)).as_posix()
            found |= {"folder": relative, "folder_link": f"./{quote(os.fsencode(relative))}/"}
    if run.run_id and ui:
        found["run_link"] = ui + view.run_page(run.run_id)
    return found


def _address(figure: Figure) -> str:
    from alpframe.plots.saving import save_figure

    save_figure(figure, svg := io.BytesIO(), "svg")
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
