"""A comparison as data frames and CSV files, with numbers at full precision."""

import csv
import json
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from itertools import combinations
from pathlib import Path
from typing import Any

import pandas as pd

from alpframe.comparison.findings import Findings
from alpframe.comparison.grouping import Entry
from alpframe.comparison.metrics import TIMES
from alpframe.comparison.summary import Summary
from alpframe.data import guard_note
from alpframe.data.writers.csv import as_text
from alpframe.tracking.record import CHOSEN, COMMAND, FINISHED

_COLUMNS = (
    *("problem", "rank", "method", "status", "seeds", "metric", "mean", "deviation", "gap"),
    *("gap_error", "validation_error", "cluster_agreement", "n_levels", *TIMES, "error", "run_ids"),
    "data_set",
)
_SUMMARY_COLUMNS = (
    *("method", "data_sets", "mean_rank", "wins", "ratio_to_best", "seconds", "p_value"),
    "summary",
)
_GAPS = ("gap", "gap_low", "gap_high")
_FURTHER_COLUMNS = (("reference", *_GAPS), ("interval_coverage", "interval_score_ratio"))


def runs_frame(placed: Sequence[Entry]) -> pd.DataFrame:
    """Return a row for each run, with a column for each key and metric."""
    return pd.DataFrame(
        {
            "data_set": entry.run.data_name,
            "method": entry.label,
            **entry.run.metrics,
            **{key: _value(text) for key, text in entry.run.params.items()},
            **{f"{CHOSEN}.{key}": _value(text) for key, text in entry.run.chosen.items()},
            **{
                k: getattr(entry.run, k)
                for k in ("name", "status", "error", "output_dir", "run_id")
            },
            COMMAND: entry.run.tags.get(COMMAND),
        }
        for entry in placed
    )


def summary_frame(summaries: Sequence[Summary]) -> pd.DataFrame:
    """Return a row for each method of each summary; intervals and a reference add columns."""
    rows = [
        {**asdict(x), "summary": summary.title, **_against_reference(summary, x.method)}
        for summary in summaries
        for x in summary.standings
    ]
    filled = {key for row in rows for key, value in row.items() if value is not None}
    further = [key for group in _FURTHER_COLUMNS if group[0] in filled for key in group]
    frame = pd.DataFrame(rows, columns=[*_SUMMARY_COLUMNS, *further])
    numbers = frame.columns.difference(["method", "data_sets", "wins", "summary", "reference"])
    return frame.astype(dict.fromkeys(numbers, float))


def _against_reference(summary: Summary, label: str) -> dict[str, Any]:
    if contrast := summary.contrasts.get(label):
        gaps = contrast.gap, contrast.low, contrast.high
        return {"reference": summary.reference, **dict(zip(_GAPS, gaps, strict=True))}
    return {"reference": summary.reference, "gap": 0 if label == summary.reference else None}


def pairs_frame(summaries: Sequence[Summary]) -> pd.DataFrame:
    """Return a row for each pair of methods that was tested."""
    return pd.DataFrame(
        {"method": a.method, "other": b.method, "p_value": s.p_values[i, j], "summary": s.title}
        for s in summaries
        if len(s.rankings) > 1
        for (i, a), (j, b) in combinations(enumerate(s.ranked), 2)
    )


def write_csv(findings: Findings, path: Path, guard: bool = True) -> None:
    """Write a row for each method on each problem, and for each unfinished job."""
    rows = [*_rows(findings)]
    columns = [*dict.fromkeys([*_COLUMNS, *(key for row in rows for key in row)])]
    write_frame(pd.DataFrame(rows, columns=columns, dtype=object), path, guard)


def write_frame(frame: pd.DataFrame, path: Path, guard: bool) -> None:
    """Write a table with a line for each row. ``guard`` keeps text from running as a formula."""
    rows = [frame.columns, *frame.astype(object).where(frame.notna(), None).to_numpy()]
    plain = [[" ".join(x.split()) if isinstance(x, str) else x for x in row] for row in rows]
    written = [[*map(as_text, row)] for row in plain] if guard else plain
    with path.open("w", newline="", encoding="utf-8", errors="replace") as file:
        # Quoting all text keeps a semicolon from starting a new cell where it is the separator.
        csv.writer(file, quoting=csv.QUOTE_NONNUMERIC).writerows(written)
    pairs = (pair for both in zip(plain, written, strict=True) for pair in zip(*both, strict=True))
    if n_guarded := sum(before != after for before, after in pairs):
        warnings.warn(guard_note(n_guarded, path.name), stacklevel=1)


def _rows(findings: Findings) -> Iterator[dict[str, Any]]:
    for ranking in findings.rankings:
        for method in ranking.methods:
            yield {
                "problem": ranking.title,
                "data_set": ranking.data_set,
                "method": method.label,
                "status": FINISHED,
                "seeds": len(method.runs),
                "metric": ranking.metric,
                **{
                    k: getattr(method, k) for k in ("rank", "mean", "deviation", "gap", "gap_error")
                },
                **method.others,
                "run_ids": " ".join(run.run_id for run in method.runs.values() if run.run_id),
            }
    for job in findings.unfinished:
        yield {"method": job.name, "status": job.status, "error": job.error, "run_ids": job.run_id}


def _value(text: str) -> Any:
    """Give a parameter, which records hold as text, its type back."""
    try:
        return json.loads(text)
    except ValueError:
        return text
