"""Mend a SQLite store whose folder was moved or copied.

MLflow records where artifacts are as absolute paths, and has no call that changes them.
"""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

from alpframe.tracking.record import OUTPUT_DIR, SWEEP

ARTIFACTS = "mlartifacts"
_PATIENCE_SECONDS = 60
_PLACES = (
    ("experiments", "artifact_location", "1"),
    ("runs", "artifact_uri", "1"),
    ("logged_models", "artifact_location", "1"),
    ("model_versions", "source", "1"),
    ("model_versions", "storage_location", "1"),
    ("tags", "value", f"key = '{OUTPUT_DIR}'"),
)


def local_path(location: str) -> Path | None:
    """Return the folder behind an artifact location, and None if it is on a server."""
    if location.startswith("file:"):
        return Path(url2pathname(urlparse(location).path))
    return Path(location) if Path(location).is_absolute() else None


def follow_move(store: Path) -> None:
    """Point the store at the artifacts beside it, if it still names a folder that it has left."""
    with closing(sqlite3.connect(store, timeout=_PATIENCE_SECONDS)) as database, database:
        if _former_home(database, store):
            database.execute("BEGIN IMMEDIATE")  # and ask again: another command may be quicker
            if old := _former_home(database, store):
                _fetch_sweeps(database, old, store.parent)
                _repoint(database, old, store.parent)


def _former_home(database: sqlite3.Connection, store: Path) -> Path | None:
    """Return where the store was. A folder that the user chose for artifacts is no such place."""
    rows = database.execute("SELECT experiment_id, artifact_location FROM experiments").fetchall()
    folders = {number: path for number, place in rows if (path := local_path(place or ""))}
    for number, folder in folders.items():
        if folder.name == ARTIFACTS:
            old = folder.parent
        elif folder.parent.name == "mlruns":  # MLflow's own choice
            old = folder.parent.parent
        else:
            continue
        here, twin = store.parent / folder.relative_to(old), old / store.name
        if _same(old, store.parent) or _same(twin, store):
            continue
        runs = database.execute("SELECT run_uuid FROM runs WHERE experiment_id = ?", [number])
        came_along = any((here / run_id).is_dir() for (run_id,) in runs.fetchall())
        # The default experiment tells in which folder the store was made.
        made_there = folders.get(0) == old / "mlruns" / "0"
        if came_along or (folder.name == ARTIFACTS and (twin.is_file() or made_there)):
            return old
    return None


def _fetch_sweeps(database: sqlite3.Connection, old: Path, new: Path) -> None:
    """Copy parent runs' artifacts if the store came without them: they are written to again."""
    query = "SELECT artifact_uri FROM runs JOIN tags USING (run_uuid) WHERE key = ?"
    for (place,) in database.execute(query, [SWEEP]).fetchall():
        if (path := local_path(place)) and path.is_relative_to(old):
            copy = new / path.relative_to(old)
            if path.is_dir() and not copy.exists():
                shutil.copytree(path, copy)


def _repoint(database: sqlite3.Connection, old: Path, new: Path) -> None:
    for table, column, condition in _PLACES:
        query = f"SELECT rowid, {column} FROM {table} WHERE {condition}"
        for row, place in database.execute(query).fetchall():
            if not (path := local_path(place or "")) or not path.is_relative_to(old):
                continue
            moved = new / path.relative_to(old)
            left_behind = path.exists() and not moved.exists()  # and still good for reading
            if table == "experiments" or not left_behind:
                text = moved.as_uri() if place.startswith("file:") else str(moved)
                database.execute(f"UPDATE {table} SET {column} = ? WHERE rowid = ?", [text, row])


def _same(first: Path, second: Path) -> bool:
    return first.resolve() == second.resolve()
