"""Runs in an MLflow store."""

from __future__ import annotations

import platform
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

from alpframe.tracking import connection
from alpframe.tracking.record import RUNNING, Record, safe_key

if TYPE_CHECKING:
    from mlflow import MlflowClient

PARENT = "mlflow.parentRunId"
DIGEST, ERROR, OUTPUT_DIR = "data_digest", "error", "output_dir"
_PACKAGES = (
    *("alpframe", "numpy", "scipy", "scikit-learn", "numba", "pynndescent", "pandas"),
    *("hydra-core", "mlflow"),
)


class TrackingError(OSError):
    """The store could not be reached, or refused a request."""


@dataclass(frozen=True)
class Store:
    """One experiment in a store. Small enough to send to workers, which connect on first use.

    Only MLflow's client is used, never its global state, so ``MLFLOW_RUN_ID`` and a run that is
    active in the calling process have no effect.
    """

    uri: str
    experiment_id: str

    @classmethod
    def open(cls, uri: str | None, experiment: str | None) -> Store:
        """Connect, making the store and the experiment if need be."""
        uri = connection.resolve(uri)
        try:
            return cls(uri, connection.experiment_id(uri, experiment))
        except Exception as error:
            raise TrackingError(
                f"{connection.trouble(uri, error)} Check tracking.uri and MLFLOW_TRACKING_URI, "
                "or set tracking.enabled=false."
            ) from error

    @contextmanager
    def client(self) -> Iterator[MlflowClient]:
        """Lend the client, turning the many errors of its back ends into `TrackingError`."""
        try:
            yield connection.client(self.uri)
        except Exception as error:
            raise TrackingError(connection.trouble(self.uri, error)) from error

    def start(self, record: Record, tags: Mapping[str, str] | None = None) -> None:
        """Create the record's run, with its parameters, and set its ``run_id``."""
        tags = {**_versions(), OUTPUT_DIR: record.output_dir, **(tags or {})}
        if record.parent_id:
            tags[PARENT] = record.parent_id
        with self.client() as client:
            from mlflow.entities import Param

            run = client.create_run(self.experiment_id, run_name=record.name[:250], tags=tags)
            record.run_id = run.info.run_id
            params = [Param(key, value) for key, value in record.params.items()]
            client.log_batch(run.info.run_id, params=params)

    def finish(self, record: Record, files: Iterable[Path] = ()) -> None:
        """Log the outcome. The status comes last, so that a finished run is always whole."""
        assert record.run_id
        lines = [record.error, *(f"Warning: {line}" for line in record.warnings), *record.notes]
        tags = {
            DIGEST: record.digest,
            ERROR: record.error,
            "mlflow.note.content": "\n\n".join(filter(None, lines)),
        }
        with self.client() as client:
            from mlflow.entities import Metric, RunTag

            now = int(time.time() * 1000)
            client.log_batch(
                record.run_id,
                metrics=[Metric(key, value, now, step) for key, step, value in _points(record)],
                tags=[RunTag(key, text[:5000]) for key, text in tags.items() if text],
            )
        self.attach(record, files)
        with self.client() as client:
            client.set_terminated(record.run_id, record.status)

    def attach(self, record: Record, files: Iterable[Path], folder: str | None = None) -> None:
        """Log files as artifacts of the record's run."""
        assert record.run_id
        with self.client() as client:
            for path in files:
                client.log_artifact(record.run_id, str(path), folder)

    def end(self, run_id: str, status: str, error: str = "") -> None:
        """End a run that has no outcome to log."""
        self.finish(Record("", {}, status, error=error, run_id=run_id))

    def reopen(self, record: Record) -> None:
        """Mark the record's run as running again, in a new folder."""
        assert record.run_id
        with self.client() as client:
            client.update_run(record.run_id, RUNNING)
            client.set_tag(record.run_id, OUTPUT_DIR, record.output_dir)


def _points(record: Record) -> Iterator[tuple[str, int, float]]:
    for key, value in record.metrics.items():
        yield safe_key(key), 0, value
    for key, curve in record.curves.items():
        yield from ((safe_key(key), step, value) for step, value in curve.items())


@cache
def _versions() -> Mapping[str, str]:
    versions = {f"version.{package}": version(package) for package in _PACKAGES}
    return {"version.python": platform.python_version(), **versions}
