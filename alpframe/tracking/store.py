"""Runs in an MLflow store."""

from __future__ import annotations

import json
import platform
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

from alpframe.tracking import artifacts, connection, view
from alpframe.tracking.record import (
    DATA_LABEL,
    DATA_SET,
    DESCRIPTION,
    DIGEST,
    ERROR,
    OUTPUT_DIR,
    PARENT,
    RANKING,
    RANKING_FIELDS,
    RUN_NAME,
    RUNNING,
    Record,
    safe_key,
)
from alpframe.version import __version__

if TYPE_CHECKING:
    from mlflow import MlflowClient

_PACKAGES = (
    *("numpy", "scipy", "scikit-learn", "numba", "pynndescent", "pandas"),
    *("hydra-core", "mlflow"),
)
_LONGEST_TAG = 5000  # which every kind of store takes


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

    def start(self, record: Record) -> None:
        """Create the record's run, and set its ``run_id``."""
        tags = {f"version.{name}": text for name, text in versions().items()}
        tags |= {OUTPUT_DIR: record.output_dir, **_ranking(record)}
        tags |= {key: _fitted(text) for key, text in record.tags.items()}
        if record.params:
            tags[DATA_SET] = record.data_name[:250]
        if record.parent_id:
            tags[PARENT] = record.parent_id
        with self.client() as client:
            run = client.create_run(self.experiment_id, run_name=record.run_name, tags=tags)
        record.run_id = run.info.run_id
        self.log_params(record)

    def log_params(self, record: Record) -> None:
        """Log the record's parameters."""
        with self.client() as client:
            from mlflow.entities import Param

            params = [Param(key, value) for key, value in record.params.items()]
            client.log_batch(str(record.run_id), params=params)

    def finish(
        self, record: Record, files: Iterable[Path] = (), model_id: str | None = None
    ) -> None:
        """Log the outcome. The status comes last, so that a finished run is always whole."""
        self.attach(record, files)
        self.report(record, model_id)
        with self.client() as client:
            client.set_terminated(str(record.run_id), record.status)

    def report(self, record: Record, model_id: str | None = None) -> None:
        """Log the metrics, which are the logged model's too, and the curves, tags and notes."""
        assert record.run_id
        tags = {DIGEST: record.digest, ERROR: record.error, OUTPUT_DIR: record.output_dir}
        tags |= {view.RESULT: view.result(record), DATA_LABEL: record.data_label, **record.tags}
        tags[DATA_SET] = record.data_name
        if record.data_label:  # which may have come to light after the run was named
            tags[RUN_NAME] = record.run_name
        tags[DESCRIPTION] = view.description(record)
        tags = {key: _fitted(text) for key, text in tags.items() if text} | _ranking(record)
        with self.client() as client:
            from mlflow.entities import Metric, RunTag

            now = int(time.time() * 1000)
            of_model = {"model_id": model_id}
            if model_id:  # the list of models takes their data sets from their metrics
                of_model |= {
                    "dataset_name": record.data_name[:250],
                    "dataset_digest": record.digest,
                }
            metrics = [
                Metric(safe_key(key), value, now, 0, **of_model)
                for key, value in record.metrics.items()
            ]
            for key, curve in record.curves.items():
                metrics += [Metric(safe_key(key), x, now, step) for step, x in curve.items()]
            client.log_batch(record.run_id, metrics, tags=[RunTag(*tag) for tag in tags.items()])

    def attach(self, record: Record, files: Iterable[Path], location: str | None = None) -> None:
        """Log files as artifacts of the record's run; knowing their ``location`` spares a query."""
        assert record.run_id
        if files := list(files):
            with self.client() as client:
                location = location or client.get_run(record.run_id).info.artifact_uri
                artifacts.put(location, self.uri, files)

    def log_data(self, record: Record) -> None:
        """Name the record's data as the input of its run."""
        assert record.run_id
        path = None if record.data_label else record.params.get("data.path")
        kind, source = ("local", json.dumps({"uri": path})) if path else ("code", '{"tags": {}}')
        with self.client() as client:
            from mlflow.entities import Dataset, DatasetInput

            data = Dataset(record.data_name[:250], record.digest, kind, source)
            # Jobs that log the same new data set at once collide, and the loser then finds it.
            with suppress(Exception):
                return client.log_inputs(record.run_id, [DatasetInput(data, [])])
            return client.log_inputs(record.run_id, [DatasetInput(data, [])])

    def end(self, run_id: str, status: str, error: str = "") -> None:
        """End a run that has no outcome to log."""
        self.finish(Record("", {}, status, error=error, run_id=run_id))

    def experiment_of(self, run_id: str) -> str | None:
        """Return the id of a run's experiment, or None if this store has no such run."""
        with self.client() as client:
            try:
                run = client.get_run(run_id)
            except Exception as error:
                if getattr(error, "error_code", None) == "RESOURCE_DOES_NOT_EXIST":
                    return None
                raise
        return run.info.experiment_id if run.info.lifecycle_stage == "active" else None

    def reopen(self, record: Record) -> None:
        """Mark the record's run as running again, in a new folder."""
        assert record.run_id
        with self.client() as client:
            client.update_run(record.run_id, RUNNING)
        self.relocate(record)

    def relocate(self, record: Record) -> None:
        """Note the present folder of the record's run."""
        with self.client() as client:
            client.set_tag(str(record.run_id), OUTPUT_DIR, record.output_dir)


def _fitted(text: str) -> str:
    """Cut a tag's text visibly, so that nobody takes a part of a command for the whole."""
    return text if len(text) <= _LONGEST_TAG else f"{text[: _LONGEST_TAG - 12]} (cut short)"


def _ranking(record: Record) -> dict[str, str]:
    given = {name: value for name in RANKING_FIELDS if (value := getattr(record, name))}
    return {RANKING: json.dumps(given)} if given else {}


@cache
def versions() -> Mapping[str, str]:
    """Return the versions of Python, alpframe and the libraries that bear on a result."""
    own = {"python": platform.python_version(), "alpframe": __version__}
    return own | {package: version(package) for package in _PACKAGES}
