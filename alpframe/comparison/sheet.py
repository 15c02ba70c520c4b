"""A comparison as CSV."""

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from alpframe.comparison.ranking import ALSO_SHOWN, Comparison
from alpframe.tracking.record import FINISHED

_COLUMNS = (
    *("problem", "rank", "method", "status", "seeds"),
    *("metric", "mean", "deviation", "gap", "gap_error", *ALSO_SHOWN, "error", "run_ids"),
)
_STARTS_A_FORMULA = tuple("=+-@＝＋－＠")  # noqa: RUF001  (spreadsheets accept full-width signs)


def write_csv(comparison: Comparison, path: Path) -> None:
    """Write a row for each method and each unfinished job, with numbers at full precision."""
    with path.open("w", newline="", encoding="utf-8", errors="replace") as file:
        # Quoting all text keeps a semicolon from starting a new cell where it is the separator.
        writer = csv.DictWriter(file, _COLUMNS, quoting=csv.QUOTE_NONNUMERIC)
        writer.writeheader()
        for row in _rows(comparison):
            writer.writerow({key: _inert(value) for key, value in row.items()})


def _rows(comparison: Comparison) -> Iterator[dict[str, Any]]:
    for ranking in comparison.rankings:
        for method in ranking.methods:
            yield {
                "problem": ranking.title,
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
    for job in comparison.unfinished:
        yield {"method": job.name, "status": job.status, "error": job.error, "run_ids": job.run_id}


def _inert(value: Any) -> Any:
    """Keep a spreadsheet from running text as a formula."""
    if not isinstance(value, str):
        return value
    text = " ".join(value.split())
    return f"'{text}" if text.startswith(_STARTS_A_FORMULA) else text
