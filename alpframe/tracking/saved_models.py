"""Log a run's model so that MLflow lists and serves it, and fetch it again."""

import re
from pathlib import Path
from typing import Any

from alpframe.tracking import artifacts, connection
from alpframe.tracking.pyfunc import MODEL_FOLDER, model_files
from alpframe.tracking.record import MODEL_FILE, Record
from alpframe.tracking.relocation import ARTIFACTS, local_path
from alpframe.tracking.store import Store


def log_model(store: Store, record: Record, location: str, model: Any) -> str | None:
    """Describe the model among the run's artifacts at ``location``; return its id in the list."""
    assert record.run_id
    file = (local_path(location) or Path(record.output_dir)) / MODEL_FILE
    with store.client() as client:
        from mlflow.entities import LoggedModelOutput

        try:
            listed = client.create_logged_model(
                store.experiment_id, _name(record), record.run_id, params=record.params
            )
        except Exception as error:
            if getattr(error, "error_code", None) != "ENDPOINT_NOT_FOUND":
                raise
            listed = None  # a server older than MLflow 3 keeps no list of models
        model_id = listed.model_id if listed else None
        origins = [text for key, text in record.tags.items() if key.startswith("plugin.")]
        texts = model_files(model, record.run_id, model_id, origins)
        artifacts.put_model(f"{location}/{MODEL_FOLDER}", store.uri, file, texts)
        if listed:
            artifacts.put_model(listed.artifact_location, store.uri, file, texts)
            client.finalize_logged_model(listed.model_id, "READY")
            client.log_outputs(record.run_id, [LoggedModelOutput(listed.model_id, step=0)])
    return model_id


def _name(record: Record) -> str:
    """Name a model by its method and its data, without the signs that MLflow refuses."""
    groups = ["embedder"] + ["extender", "wrap"] * (record.params.get("task") != "embed")
    parts = re.findall(r"[\w-]+", " ".join(record.params.get(group, "") for group in groups))
    method = "+".join(part for part in parts if part not in ("none", "null"))
    return re.sub(r"[/:.%\"']", "_", f"{method} on {record.data_name}")[:250]


def fetch_model(uri: str | None, run_id: str, folder: str | Path) -> Path:
    """Return a run's model file, to be read only. One on a server is downloaded to ``folder``."""
    store = Store(connection.resolve_existing(uri), experiment_id="")
    if database := connection.sqlite_file(store.uri):  # it may have moved, and be read-only
        beside = database.with_name(ARTIFACTS) / run_id / "artifacts" / MODEL_FILE
        if beside.is_file():
            return beside
    with store.client() as client:
        location = client.get_run(run_id).info.artifact_uri
        logged = artifacts.repository(location, store.uri)
        if MODEL_FILE in [entry.path for entry in logged.list_artifacts()]:
            return Path(logged.download_artifacts(MODEL_FILE, str(folder)))
    raise ValueError(f"The run {run_id} has no model. In a sweep, choose one of the children.")
