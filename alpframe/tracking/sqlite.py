"""Make a new SQLite store appear whole: MLflow's own way takes no lock and survives no kill."""

import os
import sqlite3
import uuid
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path

from filelock import FileLock

from alpframe.storage.atomic import replacing


def create_store(path: Path) -> None:
    """Create an empty store, unless another command does so first."""
    content = _empty_store()
    path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(lock := Path(f"{path}.lock")):
        if not path.exists():
            _write(path, content)
    with suppress(OSError):  # whoever still waits for the lock will find the store
        lock.unlink()


def _empty_store() -> bytes:
    """Return an empty store's bytes, kept in the user's cache as migrating takes over a second."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    kept = cache / "alpframe" / f"empty-mlflow-{version('mlflow')}.db"
    with suppress(OSError):
        return kept.read_bytes()
    content = _migrated_in_memory()
    with suppress(OSError):  # no writable home, as in some containers
        _write(kept, content)
    return content


def _write(path: Path, content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)


def _migrated_in_memory() -> bytes:
    from mlflow import MlflowClient

    name = f"file:{uuid.uuid4().hex}?mode=memory&cache=shared"
    with closing(sqlite3.connect(name, uri=True)) as database:
        MlflowClient(f"sqlite:///{name}&uri=true")
        with database:  # the default experiment holds this folder's path; MLflow makes it anew
            database.execute("DELETE FROM experiments")
        return database.serialize()
