"""Read earlier jobs back from the store, and merge them with those in folders."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from alpframe.runtime.curves import BY_LEVEL
from alpframe.tracking.folders import on_disk
from alpframe.tracking.record import (
    CHOSEN,
    COMMAND,
    CURVE,
    DATA_LABEL,
    DIGEST,
    ERROR,
    FINISHED,
    OUTPUT_DIR,
    PARENT,
    RANKING,
    REFERENCE,
    SWEEP,
    UNSWEPT,
    Record,
)
from alpframe.tracking.store import Store

if TYPE_CHECKING:
    from mlflow.entities import Run

_REUSED_BY = "alpframe.reused_by."
_READ_BACK = (COMMAND, CHOSEN, REFERENCE)
RUN_ID = re.compile(r"[0-9a-f]{32}")


def gather(sources: Sequence[str | Path], open_store: Callable[[], Store]) -> list[Record]:
    """Return the jobs of folders and run ids, each once; for a repeated job the later source wins.

    The id of a sweep's parent or child stands for the whole sweep.
    """
    records: list[Record] = []
    for source in sources:
        folder, run_id = Path(source).expanduser(), str(source).removeprefix("runs:/")
        if folder.is_dir():
            found = on_disk([folder], or_noted=True)[::-1]
        elif RUN_ID.fullmatch(run_id):
            found = _jobs_with(open_store(), run_id)
        else:
            raise ValueError(f"{source} is neither a folder nor the id of an MLflow run.")
        if not found:
            raise ValueError(f"{source} holds no jobs. Give the folder or run id of a sweep.")
        records += found
    return _latest(records)


def latest_sweep(store: Store, identity: str | None = None) -> Record | None:
    """Return the parent run of the last sweep, or of the last one with this identity."""
    condition = f"= '{identity}'" if identity else "!= ''"
    return next(map(_record, _search(store, f"tags.`{SWEEP}` {condition}", page=1)), None)


def sweep_folders(store: Store) -> set[Path]:
    """Return the folders that the experiment's sweeps last wrote to."""
    parents = map(_record, _search(store, f"tags.`{SWEEP}` != ''"))
    return {Path(parent.output_dir) for parent in parents if parent.output_dir}


def folder_of(store: Store, run_id: str) -> Path | None:
    """Return the folder of the sweep that a run belongs to, or else the run's own."""
    if not (RUN_ID.fullmatch(run_id) and store.experiment_of(run_id)):
        return None
    with store.client() as client:
        tags = client.get_run(run_id).data.tags
    if PARENT in tags:
        return folder_of(store, tags[PARENT])
    return Path(tags[OUTPUT_DIR]) if OUTPUT_DIR in tags else None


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
    parents = map(_record, _search(store, f"run_id = '{parent_id}'"))
    ranked_by = "".join(parent.ranked_by for parent in parents)  # also for the jobs it took over
    records = _latest([replace(_record(run), ranked_by=ranked_by) for run in runs])
    return [with_curve(store, record) for record in records]


def finished_in_store(store: Store) -> list[Record]:
    """Return the experiment's finished jobs, newest first, without their curves."""
    return [*map(_record, _search(store, f"status = '{FINISHED}' and tags.{DIGEST} != ''"))]


def with_curve(store: Store, record: Record) -> Record:
    """Fetch the curves, of which a search gives only the last point."""
    for name in (BY_LEVEL, CURVE):
        if record.run_id and record.metrics.pop(name, None) is not None:
            with store.client() as client:
                points = client.get_metric_history(record.run_id, name)
            record.curves[name] = {point.step: point.value for point in points}
    return record


def adopt(store: Store, record: Record, parent_id: str) -> None:
    """Note that a sweep took this job's result over from an earlier one."""
    assert record.run_id
    with store.client() as client:
        client.set_tag(record.run_id, _REUSED_BY + parent_id, "true")


def settle_running(
    store: Store, parent_id: str, status: str, error: str = "", folder: Path | None = None
) -> None:
    """End the runs of a sweep's jobs that died without a word, or those of one job's folder."""
    for run in list(_search(store, f"tags.`{PARENT}` = '{parent_id}' and status = 'RUNNING'")):
        if not folder or run.data.tags.get(OUTPUT_DIR) == str(folder):
            store.end(run.info.run_id, status, error)


def _jobs_with(store: Store, run_id: str) -> list[Record]:
    """Return the jobs of the sweep that a run belongs to, in whichever experiment it is."""
    with store.client() as client:
        experiments = [experiment.experiment_id for experiment in client.search_experiments()]
        runs = client.search_runs(experiments, f"run_id = '{run_id}'")
    for run in runs:
        store = replace(store, experiment_id=run.info.experiment_id)
        if DIGEST in run.data.tags and PARENT not in run.data.tags:  # a run on its own
            return [with_curve(store, _record(run))]
    return jobs_of(store, str(sweep_of(store, run_id).run_id))


def _latest(records: list[Record]) -> list[Record]:
    """Keep each job's last result, or its last attempt if it has none."""
    last = {(record.config_key if record.params else record.name): record for record in records}
    finished = {record.key: record for record in records if record.status == FINISHED}
    done = {key for record in finished.values() for key in (record.config_key, record.name)}
    return [*finished.values(), *(record for key, record in last.items() if key not in done)]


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
        name=run.info.run_name.removesuffix(f" {tags.get(UNSWEPT)}"),
        params=dict(run.data.params),
        status=run.info.status,
        digest=tags.get(DIGEST, ""),
        metrics=dict(run.data.metrics),
        error=tags.get(ERROR, ""),
        output_dir=tags.get(OUTPUT_DIR, ""),
        run_id=run.info.run_id,
        parent_id=tags.get(PARENT),
        data_label=tags.get(DATA_LABEL, ""),
        tags={key: x for key, x in tags.items() if key.partition(".")[0] in _READ_BACK},
        **json.loads(tags.get(RANKING, "{}")),
    )
