"""The one place that writes a task's result to disk and to MLflow."""

import json
import traceback
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from numbers import Integral
from pathlib import Path
from types import TracebackType
from typing import Any, Self

import yaml

from alpframe.data import guard_note, write_csv
from alpframe.storage import save
from alpframe.tasks import Result
from alpframe.tracking.pyfunc import MODEL_FILE
from alpframe.tracking.record import CURVE, FAILED, FINISHED, KILLED, RECORD_FILE, Record
from alpframe.tracking.saved_models import log_model
from alpframe.tracking.store import Store, TrackingError


class RunWriter:
    """Keeps one job's folder and MLflow run; leaving the ``with`` block settles its status.

    The disk always comes first. If the store fails, the job goes on and its record says why.
    """

    def __init__(
        self,
        record: Record,
        store: Store | None,
        tags: Mapping[str, str],
        *,
        figure_format: str = "png",
        guard_csv: bool = True,
    ) -> None:
        self.record = record
        self.store = store
        self.tags = tags
        self.figure_format = figure_format
        self.guard_csv = guard_csv
        self.model: Any = None
        self.files: list[Path] = []
        self.artifacts = ""

    def __enter__(self) -> Self:
        self._track(self._start)
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if error is not None:
            self.record.status = KILLED
        self._track(self._finish)
        with suppress(OSError):  # a full disk has failed the job already
            self._write(RECORD_FILE, json.dumps(vars(self.record), indent=2) + "\n")

    def write_config(self, config: Mapping[str, Any]) -> None:
        """Write the resolved config."""
        plain = json.loads(json.dumps(config, default=str))
        self._write("config.yaml", yaml.safe_dump(plain, sort_keys=False, allow_unicode=True))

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
        self._write("metrics.json", json.dumps(record.metrics, indent=2) + "\n")
        self.files += result.files
        for stem, table in result.tables.items():
            path = self._path(f"{stem}.csv")
            if n_guarded := write_csv(table, path, guard=self.guard_csv):
                record.notes.append(guard_note(n_guarded, path.name))
            self.files.append(path)
        for stem, figure in result.figures.items():
            from alpframe.plots.saving import write_figure  # loads matplotlib

            self.files += write_figure(figure, Path(record.output_dir), stem, self.figure_format)
        if result.model is not None:
            self._write_model(result.model)
        record.status = FINISHED

    def write_failure(self, error: BaseException, message: str) -> None:
        """Mark the job as failed, and keep the traceback."""
        self.record.status, self.record.error = FAILED, message
        with suppress(OSError):  # a full disk must not hide the first error
            self._write("error.txt", "".join(traceback.format_exception(error)))

    def _track(self, step: Callable[[Store], None]) -> None:
        """Take a step in the store. If it breaks off, try not to leave the run as running."""
        if not (store := self.store):
            return
        try:
            step(store)
        except (TrackingError, KeyboardInterrupt) as error:
            interrupted, self.store = isinstance(error, KeyboardInterrupt), None
            if self.record.run_id:
                with suppress(TrackingError):
                    store.end(self.record.run_id, KILLED if interrupted else FAILED, str(error))
            if interrupted:
                raise
            self.record.tracking_error = str(error)

    def _write_model(self, model: Any) -> None:
        path = self._path(MODEL_FILE)
        try:
            save(model, path)
        except ValueError as error:
            path.unlink(missing_ok=True)  # an earlier run's model must not pass for this one's
            warnings.warn(f"No model was saved. {error}", stacklevel=1)
        else:
            self.model = model
            self.files.append(path)

    def _start(self, store: Store) -> None:
        self.artifacts = store.start(self.record, self.tags)

    def _finish(self, store: Store) -> None:
        store.attach(self.record, self.files, self.artifacts)
        if self.record.digest:
            store.log_data(self.record)
        if self.model is not None:
            log_model(store, self.record, self.artifacts, self.model, self.tags.values())
        store.finish(self.record)

    def _path(self, name: str) -> Path:
        return Path(self.record.output_dir) / name

    def _write(self, name: str, text: str) -> None:
        self._path(name).write_text(text, encoding="utf-8", errors="backslashreplace")
        self.files.append(self._path(name))


def _number(value: Any) -> float:
    return int(value) if isinstance(value, Integral) else float(value)
