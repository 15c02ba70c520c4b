"""What the MLflow UI shows first: the view that the printed address opens, and a run's text."""

import json
import re
import textwrap
from typing import Any

from alpframe.runtime.curves import BY_LEVEL
from alpframe.tracking.record import (
    BEST_METHOD,
    COMMAND,
    CURVE,
    DATA_SET,
    JOBS,
    SCORES,
    Record,
)

RESULT = "result"
"""A tag that every run has, as no metric is common to all tasks and to sweeps."""
_KEY = "alpframe"
_AT_CHOSEN_LEVEL = "chosen_level_rmse"
# The UI shows no metric or parameter unless asked, and passes over those that no run has. Up to
# the seed, these fit a laptop's screen. A curve is none of them: its cell has its last value.
_WIDTHS = {
    f"tags.`{RESULT}`": 290,
    f"tags.`{DATA_SET}`": 110,
    "params.`extender`": 100,
    "params.`seed`": 70,
    **{f"metrics.`{score}`": 110 for score in SCORES},
    f"metrics.`{_AT_CHOSEN_LEVEL}`": 150,
    "metrics.`fit_seconds`": 110,
    f"tags.`{BEST_METHOD}`": 130,
    **{f"metrics.`best_{score}`": 130 for score in ("mean_rank", *SCORES)},
    "attributes.`Models`": 180,
    f"tags.`{COMMAND}`": 600,
}
_NAME_WIDTH = {"attributes.`Run Name`": 280}


def _chart(kind: str, metric: str, title: str = "", section: str = "Results") -> dict[str, Any]:
    chart: dict[str, Any] = {
        "type": kind,
        "uuid": metric,
        "metricKey": metric,
        "displayName": title or metric,
    }
    chart |= {"metricSectionId": section, "xAxisKey": "step", "scaleType": "linear"}
    chart |= {"lineSmoothness": 0}  # unless told, the UI smooths a curve and moves its minimum
    return chart | {"deleted": False, "isGenerated": False, "runsCountToCompare": 10}


_CHARTS = [
    _chart("LINE", BY_LEVEL),
    *(_chart("BAR", metric) for metric in (*SCORES, "fit_seconds")),
    _chart("LINE", CURVE, f"{CURVE} (by level, but by k for nn)", section="Model metrics"),
]
_SECTIONS = [
    {"uuid": name, "name": name, "display": name == "Results", "isReordered": True, "columns": 2}
    for name in ("Results", "Model metrics", "System metrics")
]
TAG = f"mlflow.sharedViewState.{_KEY}"
STATE = json.dumps(
    {
        "selectedColumns": [*_WIDTHS],
        "columnOrder": [*_NAME_WIDTH, *_WIDTHS],
        "columnWidths": _NAME_WIDTH | _WIDTHS,
        "compareRunCharts": _CHARTS,
        "compareRunSections": _SECTIONS,
        "isAccordionReordered": True,
    },
    separators=(",", ":"),
)


def result(record: Record) -> str:
    """Sum a run up in one cell: its score, a sweep's failures and winner, or what it counted."""
    scores = [key for key in SCORES if key in record.metrics][:1]
    keys = scores or [key for key in record.metrics if not key.endswith("_seconds")][:2]
    jobs = record.tags.get(JOBS, "")
    parts = [f"{jobs} jobs" * (" of " in jobs), record.tags.get(BEST_METHOD, "")]
    for key in keys:
        value = record.metrics[key]
        shown = f"{value:,}" if isinstance(value, int) else f"{value:.4g}"
        parts.append(f"{key.removeprefix('best_')} {shown}")
    parts += [f"chose {key.rpartition('.')[2]}={x}" for key, x in record.chosen.items()]
    return record.error or ", ".join(filter(None, parts))


def description(record: Record) -> str:
    """Return the Markdown at the top of a run's page. A note that is indented is a table."""
    lines = [record.error, *(f"Warning: {line}" for line in record.warnings), *record.notes]
    if _AT_CHOSEN_LEVEL in record.metrics:
        lines.append(
            f"The held-out RMSE at the chosen level is {record.metrics[_AT_CHOSEN_LEVEL]:.4g}. "
            "The table of metrics shows only the last point of each curve."
        )
    blocks = [x if x.startswith("    ") else _as_text(x) for x in lines if x]
    if command := record.tags.get(COMMAND):  # first, as the UI folds a long description
        blocks.insert(0, _as_code(command))
    return "\n\n".join(blocks)


def page(experiment_id: str) -> str:
    """Return the path of the view. The UI's front page is for language models and shows no runs."""
    query = f"workflowType=machine_learning&viewStateShareKey={_KEY}"
    return f"/#/experiments/{experiment_id}/runs?{query}"


def run_page(run_id: str) -> str:
    """Return the path of a run's page, in whichever experiment it is."""
    return f"/#/runs/{run_id}?workflowType=machine_learning"


def _as_code(command: str) -> str:
    """Keep a command whole. A block does not wrap, so it is for what Markdown would change."""
    is_plain = "`" not in command and command == " ".join(command.split())
    return f"`{command}`" if is_plain else textwrap.indent(command, "    ")


def _as_text(line: str) -> str:
    """Keep a name from a user's file from becoming a link, a picture or emphasis."""
    escaped = re.sub(r"[\\`*\[]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", line)
    return escaped.replace("&", "&amp;").replace("<", "&lt;")
