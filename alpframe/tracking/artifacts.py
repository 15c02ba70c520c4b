"""Put files where a store keeps the artifacts of a run or a model.

The client's own calls remember each run's place for the life of the process, and would go on
writing to the original after a copy of the store was opened.
"""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from alpframe.tracking.relocation import local_path

if TYPE_CHECKING:
    from mlflow.store.artifact.artifact_repo import ArtifactRepository


def repository(location: str, uri: str) -> ArtifactRepository:
    """Return the artifacts at ``location``, which belongs to the store at ``uri``."""
    from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

    return get_artifact_repository(location, tracking_uri=uri)


def put(location: str, uri: str, files: Iterable[Path], folder: str | None = None) -> None:
    """Copy files to ``location``."""
    target = repository(location, uri)
    for path in files:
        target.log_artifact(str(path), folder)


def put_model(location: str, uri: str, model: Path, texts: Mapping[str, str]) -> None:
    """Put a model file and its descriptions there. On one disk, a link spares a copy."""
    if folder := local_path(location):
        folder.mkdir(parents=True, exist_ok=True)
        _link(model, folder / model.name)
        _write(texts, folder)
        return
    with TemporaryDirectory() as scratch:
        put(location, uri, [model, *_write(texts, Path(scratch))])


def _link(source: Path, target: Path) -> None:
    with suppress(OSError):  # not every file system has hard links
        return os.link(source, target)
    shutil.copyfile(source, target)
    return None


def _write(texts: Mapping[str, str], folder: Path) -> list[Path]:
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8")
    return [folder / name for name in texts]
