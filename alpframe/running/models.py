"""Find the file that ``model=`` means."""

import hashlib
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from alpframe.tracking.pyfunc import MODEL_FILE
from alpframe.tracking.saved_models import fetch_model

_RUN = re.compile(r"(runs:/)?[0-9a-f]{32}(/model)?(/|/model\.npz)?")


def local_file(model: str) -> Path | None:
    """Return the file that ``model`` names, None for an MLflow run, and raise for neither."""
    path = Path(model).expanduser()
    for candidate in (path, path / MODEL_FILE):
        if candidate.is_file():
            return candidate
    if _RUN.fullmatch(model):
        return None
    raise ValueError(
        f"There is no model at {model}. Give a {MODEL_FILE} file, the folder of the run that "
        "wrote it, or an MLflow run as runs:/<run id>."
    )


@contextmanager
def model_file(model: str | None, uri: str | None) -> Iterator[Path | None]:
    """Lend the model as a local file, fetching it from the store if need be."""
    if not model or local_file(model):
        yield local_file(model) if model else None
        return
    with tempfile.TemporaryDirectory() as folder:
        yield fetch_model(uri, model.removeprefix("runs:/")[:32], folder)


def file_digest(path: Path) -> str:
    """Return the digest of a file's bytes, without holding them in memory."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]
