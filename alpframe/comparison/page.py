"""A comparison as one HTML page that needs no other file."""

from importlib.resources import files
from pathlib import Path

from jinja2 import Environment

from alpframe.comparison.charts import charts, colours
from alpframe.comparison.ranking import Comparison
from alpframe.comparison.text import cells


def write_html(comparison: Comparison, title: str, path: Path) -> None:
    """Write the page. All text is escaped, and the page may run no script and fetch nothing."""
    source = files("alpframe.comparison").joinpath("page.html").read_text(encoding="utf-8")
    template = Environment(autoescape=True, trim_blocks=True).from_string(source)
    sections = [
        {
            "ranking": ranking,
            "cells": cells(ranking),
            "colours": colours(ranking),
            "charts": charts(ranking),
        }
        for ranking in comparison.rankings
    ]
    page = template.render(title=title, sections=sections, unfinished=comparison.unfinished)
    path.write_text(page, encoding="utf-8", errors="replace")
