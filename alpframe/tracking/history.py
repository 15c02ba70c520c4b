"""Read earlier jobs back, from the store or from their folders."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from alpframe.tracking.record import CURVE, FINISHED, RECORD_FILE, Record
from alpframe.tracking.store import DIGEST, ERROR, OUTPUT_DIR, PARENT, Store

if TYPE_CHECKING:
    from mlflow.entities import Run

SWEEP = "alpframe.sweep"
"""Marks a parent run; the value is the same for sweeps of the same jobs."""
_REUSED_BY = "alpframe.reused_by."
RUN_ID = re.compile(r"[0-9a-f]{32}")


def latest_sweep(store: Store, identity: str | None = None) -> Record | None:
    """Return the parent run of the last sweep, or of the last one with this identity."""
    condition = f"= '{identity}'" if identity else "!= ''"
    return next(map(_record, _search(store, f"tags.`{SWEEP}` {condition}", page=1)), None)


def sweep_of(store: Store, run_id: str) -> Record:
    """Return a sweep's parent run, given its id or that of a child."""
    found = RUN_ID.fullmatch(run_id) and next(_search(store, f"run_id = '{run_id}'"), None)
    if found and PARENT in found.data.tags:
        return sweep_of(store, found.data.tags[PARENT])
    if not found or SWEEP not in found.data.tags:
        raise ValueError(
            f"No sweep has the run id {run_id!r} in this experiment. Copy the id from the MLflow "
            "UI, and check tracking.uri and tracking.experiment."
        )
    return _record(found)


def jobs_of(store: Store, parent_id: str) -> list[Record]:
    """Return a sweep's jobs, oldest first, without attempts that a later one has replaced."""
    own = _search(store, f"tags.`{PARENT}` = '{parent_id}'")
    reused = _search(store, f"tags.`{_REUSED_BY}{parent_id}` = 'true'")
    runs = sorted([*own, *reused], key=lambda run: run.info.start_time)
    records = [_record(run) for run in runs]
    last = {record.config_key: record for record in records}
    finished = {record.key: record for record in records if record.status == FINISHED}
    done = {record.config_key for record in finished.values()}
    kept = [*finished.values(), *(record for key, record in last.items() if key not in done)]
    return [with_curve(store, record) for record in kept]


def finished_in_store(store: Store) -> list[Record]:
    """Return the experiment's finished jobs, newest first, without their curves."""
    return [*map(_record, _search(store, f"status = '{FINISHED}' and tags.{DIGEST} != ''"))]


def with_curve(store: Store, record: Record) -> Record:
    """Fetch the curve, of which a search gives only the last point."""
    if record.run_id and record.metrics.pop(CURVE, None) is not None:
        with store.client() as client:
            points = client.get_metric_history(record.run_id, CURVE)
        record.curves[CURVE] = {point.step: point.value for point in points}
    return record


def adopt(store: Store, record: Record, parent_id: str) -> None:
    """Note that a sweep took this job's result over from an earlier one."""
    assert record.run_id
    with store.client() as client:
        client.set_tag(record.run_id, _REUSED_BY + parent_id, "true")


def settle_running(store: Store, parent_id: str, status: str, error: str = "") -> None:
    """End the runs of a sweep's jobs that died without a word."""
    for run in list(_search(store, f"tags.`{PARENT}` = '{parent_id}' and status = 'RUNNING'")):
        store.end(run.info.run_id, status, error)


def on_disk(folders: Iterable[Path]) -> list[Record]:
    """Return the jobs that left a record below these folders, newest first."""
    paths = {path for folder in folders for path in folder.rglob(RECORD_FILE)}
    records = []
    for path in sorted(paths, key=lambda path: path.stat().st_mtime, reverse=True):
        try:
            records.append(Record.from_json(json.loads(path.read_text(encoding="utf-8"))))
        except (ValueError, TypeError, KeyError, OSError):  # cut short by a kill, or not ours
            continue
    return records


def _search(store: Store, condition: str, page: int = 1000) -> Iterator[Run]:
    token = None
    while True:
        with store.client() as client:
            runs = client.search_runs(
                [store.experiment_id], condition, max_results=page, page_token=token
            )
        yield from runs
        if not (token := runs.token):
            return


def _record(run: Run) -> Record:
    tags = run.data.tags
    return Record(
        name=run.info.run_name,
        params=dict(run.data.params),
        status=run.info.status,
        digest=tags.get(DIGEST, ""),
        metrics=dict(run.data.metrics),
        error=tags.get(ERROR, ""),
        output_dir=tags.get(OUTPUT_DIR, ""),
        run_id=run.info.run_id,
        parent_id=tags.get(PARENT),
    )
