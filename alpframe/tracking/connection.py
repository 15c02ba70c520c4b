"""Find an MLflow store, create it if it is a new SQLite file, and connect to it."""

from __future__ import annotations

import logging
import os
import re
import shlex
import shutil
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from alpframe.runtime.importing import importing
from alpframe.runtime.passwords import encoded, without_password
from alpframe.tracking import view
from alpframe.tracking.relocation import ARTIFACTS, follow_move
from alpframe.tracking.sqlite import create_store, sqlite_address, sqlite_file

if TYPE_CHECKING:
    from mlflow import MlflowClient

_ENVIRONMENT = {
    # MLflow's seven retries would stall every job for four minutes once a server is gone.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "1",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_DISABLE_TELEMETRY": "true",
}
_NO_BACKGROUND_JOBS = "MLFLOW_SERVER_ENABLE_JOB_EXECUTION=false"
"""Spares the UI the processes that judge language models' traces."""
_CONNECT_SECONDS = 10
_DATABASE_SERVERS = ("postgresql", "mysql", "mssql")
_DRIVERS = {"psycopg": "psycopg[binary]", "psycopg2": "psycopg2-binary", "MySQLdb": "mysqlclient"}


def resolve(uri: str | None) -> str:
    """Return the store's address in a form that means the same in any working directory."""
    uri = uri or os.environ.get("MLFLOW_TRACKING_URI") or "mlflow.db"
    if "://" not in uri and uri.endswith(".db"):
        path = Path(uri)
    elif (found := sqlite_file(uri)) and "?" not in uri:
        path = found
    else:
        return encoded(uri)
    return sqlite_address(path.expanduser().absolute())


def resolve_existing(uri: str | None) -> str:
    """Resolve the address of a store that is only to be read, and so must not be created."""
    uri = resolve(uri)
    if (path := sqlite_file(uri)) and not path.exists():
        raise FileNotFoundError(f"There is no MLflow store at {path}; set tracking.uri.")
    return uri


def ui_address(uri: str) -> str:
    """Return where a store's UI is: at its server, or where ``mlflow ui`` puts it."""
    if not uri.startswith("http"):
        return "http://127.0.0.1:5000"
    return re.sub(r"(?<=://)[^?]+@|\?.*", "", without_password(uri)).rstrip("/")


def how_to_view(uri: str, experiment_id: str) -> list[str]:
    """Return the command that serves the UI, unless a server does, and the page to open."""
    page = ui_address(uri) + view.page(experiment_id)
    if uri.startswith("http"):
        return [page]
    beside_python = Path(sys.executable).with_name("mlflow")
    off_path = beside_python.exists() and shutil.which("mlflow") != str(beside_python)
    program = str(beside_python) if off_path else "mlflow"
    words = [program, "ui", "--workers", "1", "--backend-store-uri", without_password(uri)]
    command = shlex.join([_NO_BACKGROUND_JOBS, *words] if os.name == "posix" else words)
    return [command, f"then open {page}"]


def trouble(uri: str, error: Exception) -> str:
    """Word a failure of the store."""
    reason = str(error).strip().partition("\n")[0]
    if "Max retries exceeded" in reason:
        reason = "the server does not answer"
    return without_password(f"Cannot use the MLflow store at {uri}: {reason.rstrip('.')}.")


@cache
def client(uri: str) -> MlflowClient:
    """Return this process's client of a store."""
    for name, value in _ENVIRONMENT.items():
        os.environ.setdefault(name, value)
    with importing("mlflow"):
        from mlflow import MlflowClient

        logging.getLogger("mlflow").setLevel(logging.WARNING)
        logging.getLogger("urllib3").setLevel(logging.ERROR)
        if (path := sqlite_file(uri)) and not path.exists():
            create_store(path)
        if uri.startswith(_DATABASE_SERVERS):
            _try_database(uri)
        if has_table(uri, "trial_params") and not has_table(uri, "latest_metrics"):
            raise ValueError("it holds Optuna's trials, and the two cannot share a database")
        return MlflowClient(uri)


def has_table(uri: str, name: str) -> bool:
    """Tell whether an address is that of a database with this table, without changing it."""
    file = sqlite_file(uri)
    if not (file.exists() if file else uri.startswith(_DATABASE_SERVERS)):
        return False
    from sqlalchemy import NullPool, create_engine, inspect

    with suppress(Exception):  # whoever opens it next meets the same error, and reports it
        return inspect(create_engine(uri, poolclass=NullPool)).has_table(name)
    return False


def experiment_id(uri: str, name: str | None) -> str:
    """Return the id of an experiment, creating it if need be."""
    name = name or os.environ.get("MLFLOW_EXPERIMENT_NAME") or "alpframe"
    store, path = client(uri), sqlite_file(uri)
    if path and path.is_file():
        follow_move(path.absolute())
    if not (experiment := store.get_experiment_by_name(name)):
        from mlflow.exceptions import MlflowException

        # A file's artifacts stay beside it, wherever later commands start.
        artifacts = path.absolute().with_name(ARTIFACTS).as_uri() if path else None
        try:
            return store.create_experiment(name, artifacts, {view.TAG: view.STATE})
        except MlflowException as error:
            if error.error_code != "RESOURCE_ALREADY_EXISTS":  # another command was quicker
                raise
        experiment = store.get_experiment_by_name(name)
    if not experiment or experiment.lifecycle_stage != "active":
        raise ValueError(f"experiment {name!r} is deleted; restore it or set tracking.experiment")
    if experiment.tags.get(view.TAG) != view.STATE:
        with suppress(Exception):  # a user who may not change the experiment can do without it
            store.set_experiment_tag(experiment.experiment_id, view.TAG, view.STATE)
    return experiment.experiment_id


def _try_database(uri: str) -> None:
    """Connect once: MLflow would try a wrong password again for a hundred seconds."""
    from sqlalchemy import NullPool, create_engine

    is_hasty = uri.startswith("postgresql") and "pg8000" not in uri and "connect_timeout" not in uri
    limit = {"connect_timeout": _CONNECT_SECONDS} if is_hasty else {}
    try:
        create_engine(uri, poolclass=NullPool, connect_args=limit).connect().close()
    except ModuleNotFoundError as error:
        package = _DRIVERS.get(str(error.name), error.name)
        raise ImportError(f"its driver is missing; run pip install '{package}'") from error
