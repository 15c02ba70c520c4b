"""The one place that writes a task's result to disk and to MLflow.

In MLflow a run has its keys as parameters, its metrics and curves, its files as artifacts, its
notes as the description, and a logged model. Its tags include ``command``, ``result``,
``data_set``, ``data_digest`` (equal for equal data), ``output_dir``, ``version.<package>``,
``plugin.<key>`` and, if it failed, ``error``.
"""

import json
import shutil
import traceback
import warnings
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from numbers import Integral
from pathlib import Path
from types import TracebackType
from typing import Any, Self

import yaml

from alpframe.data import guard_note, write_csv
from alpframe.runtime.passwords import without_password
from alpframe.storage import save
from alpframe.tasks import Result
from alpframe.tracking import run_folder, uploads
from alpframe.tracking.folders import write_record
from alpframe.tracking.record import (
    CURVE,
    FAILED,
    FINISHED,
    KILLED,
    METRICS_FILE,
    MODEL_FILE,
    Record,
)
from alpframe.tracking.store import Store, TrackingError

_NOT_LOGGED_YET = "The run ended before it was logged."


class RunWriter:
    """Keeps one job's folder and MLflow run; leaving the ``with`` block settles both.

    Until then all files go to ``scratch``. The disk comes before the store: if the store fails,
    the job goes on and its record says why.
    """

    def __init__(
        self,
        record: Record,
        store: Store | None,
        *,
        inputs: Collection[Path] = (),
        figure_format: str = "png",
        guard_csv: bool = True,
    ) -> None:
        self.record = record
        self.store = store
        self.inputs = inputs
        self.figure_format = figure_format
        self.guard_csv = guard_csv
        self.result = Result()
        self.descriptions: dict[str, str] = {}
        """The texts that an unfinished run leaves too, by name."""
        self.displaced: list[str] = []
        """Warnings about the user's files that were in the way."""

    def __enter__(self) -> Self:
        self._track(lambda store: store.start(self.record))
        self.scratch = run_folder.new_scratch(Path(self.record.output_dir))
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        record = self.record
        if error is not None:
            record.status = KILLED
        try:
            self._commit()
        except OSError as trouble:  # such as a full disk, which must not hide an earlier error
            shutil.rmtree(self.scratch, ignore_errors=True)
            record.status, record.error = FAILED, record.error or str(trouble)
            self._track(lambda store: store.end(str(record.run_id), FAILED, record.error))
            return
        self._track(lambda store: uploads.log_run(store, record, self.result.model))
        with suppress(OSError):
            write_record(record, Path(record.output_dir))

    def describe(self, config: Mapping[str, Any], texts: Mapping[str, str]) -> None:
        """Take the resolved config, and other texts by their names."""
        plain = json.loads(json.dumps(config, default=str))
        text = yaml.safe_dump(plain, sort_keys=False, allow_unicode=True)
        self.descriptions = {**texts, "config.yaml": text}

    def write_result(self, result: Result) -> None:
        """Write everything that the task produced, and mark the job as finished."""
        record = self.record
        record.notes += result.notes
        record.metrics = {key: _number(value) for key, value in result.metrics.items()}
        record.curves = {
            key: {int(step): float(value) for step, value in curve.items()}
            for key, curve in result.curves.items()
        }
        if curve := record.curves.get(CURVE):  # MLflow's table shows a curve's last value
            record.metrics[f"{CURVE}_min"] = min(curve.values())
        record.higher_is_better |= result.higher_is_better
        record.tags |= result.tags
        self._write(METRICS_FILE, json.dumps(record.metrics, indent=2) + "\n")
        for stem, table in result.tables.items():
            path = self.scratch / f"{stem}.csv"
            if n_guarded := write_csv(table, path, guard=self.guard_csv):
                record.notes.append(guard_note(n_guarded, path.name))
        for stem, figure in result.figures.items():
            from alpframe.plots.saving import write_figure  # loads matplotlib

            write_figure(figure, self.scratch, stem, self.figure_format)
        if result.model is not None:
            try:
                save(result.model, self.scratch / MODEL_FILE)
            except ValueError as error:
                warnings.warn(f"No model was saved. {error}", stacklevel=1)
        self.result, record.status = result, FINISHED

    def write_failure(self, error: BaseException, message: str) -> None:
        """Mark the job as failed, and keep the traceback."""
        self.record.status, self.record.error = FAILED, message
        trace = "".join(traceback.format_exception(error))
        self.descriptions["error.txt"] = without_password(trace)

    def _commit(self) -> None:
        record, folder = self.record, Path(self.record.output_dir)
        if record.status != FINISHED:  # half a result is none
            shutil.rmtree(self.scratch, ignore_errors=True)
        for name, text in self.descriptions.items():
            self._write(name, text)
        if self.store:
            record.tracking_error = _NOT_LOGGED_YET
        write_record(record, self.scratch)
        if record.status != FINISHED:
            folder = run_folder.place_for_failure(self.scratch)
        self.displaced = run_folder.commit(self.scratch, folder, self.inputs)
        record.output_dir = str(folder)
        record.warnings += self.displaced
        self.result.files = [folder / path.name for path in self.result.files]

    def _track(self, step: Callable[[Store], object]) -> None:
        """Take a step in the store. If it breaks off, try not to leave the run as running."""
        if not (store := self.store):
            return
        try:
            step(store)
        except (TrackingError, KeyboardInterrupt) as error:
            interrupted = isinstance(error, KeyboardInterrupt)
            if self.record.run_id:
                with suppress(TrackingError):
                    store.end(self.record.run_id, KILLED if interrupted else FAILED, str(error))
            if interrupted:
                raise
            self.record.tracking_error = str(error)

    def _write(self, name: str, text: str) -> None:
        (path := self.scratch / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8", errors="backslashreplace")


def _number(value: Any) -> float:
    return int(value) if isinstance(value, Integral) else float(value)
