"""Keep a folder to one run.

A run writes to a scratch folder inside its own. When it ends, its files take the place of the
earlier run's, which a manifest tells from the user's. A run that did not finish replaces no
result: it goes to the subfolder `FAILED_RUN` if there is one in its way.
"""

import hashlib
import json
import os
import re
import shutil
import socket
import tempfile
from collections.abc import Collection, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count
from pathlib import Path

import psutil

from alpframe.tracking.record import FINISHED, METRICS_FILE, MODEL_FILE, RECORD_FILE

FAILED_RUN = "failed_run"
SCRATCH = ".unfinished-"
_MANIFEST = ".run-files.json"
_COMPARISON_MANIFEST = ".comparison-files.json"

# In a run's folder that has no manifest, these names tell its files from the user's.
_CORE_FILES = (
    *(RECORD_FILE, METRICS_FILE, MODEL_FILE, "config.yaml", "error.txt"),
    *(".hydra/config.yaml", ".hydra/hydra.yaml", ".hydra/overrides.yaml"),
)
_OUTPUT_NAMES = re.compile(
    r"versions\.txt|annotated\.h5ad|(clusters|confusion|embedding|predictions|targets)\.csv"
    r"|(columns|filled|held_out|importances|imputed|tuning)\.csv"
    r"|(cluster_confusion|clusters|confusion|curve|(joint_)?embedding|extension|forecast|levels"
    r"|importances|map(_cluster|_pseudotime)?|neighbourhood|prediction|reliability|spectrum)"
    r"\.(png|pdf|svg)"
)
_CLOCK_SECONDS = 2  # the coarsest file systems round times to this


def new_scratch(folder: Path) -> Path:
    """Make the folder in which a run writes until it ends."""
    folder.mkdir(parents=True, exist_ok=True)
    return Path(tempfile.mkdtemp(f"-{os.getpid()}@{socket.gethostname()}", SCRATCH, folder))


def place_for_failure(scratch: Path) -> Path:
    """Return where an unfinished run's files can go without displacing anything of worth."""
    folder = scratch.parent
    at_stake = {METRICS_FILE, MODEL_FILE} | (set(_names(scratch)) - set(files_of(folder)))
    return folder / FAILED_RUN if any((folder / name).exists() for name in at_stake) else folder


def commit(scratch: Path, folder: Path, inputs: Collection[Path] = ()) -> list[str]:
    """Replace the run in ``folder`` by the files in ``scratch``; return warnings.

    The earlier run's files stay if they were among the new one's ``inputs``.
    """
    with ThreadPoolExecutor(1) as thread:  # which no signal cuts short
        return thread.submit(_commit, scratch, folder, {path.resolve() for path in inputs}).result()


def withdraw(folder: Path, destination: Path) -> Path:
    """Move a run's files to a scratch folder of ``destination``, ready for `commit`."""
    scratch = new_scratch(destination)
    for name in files_of(folder):
        (scratch / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.move(folder / name, scratch / name)
    _clear(folder)
    return scratch


def files_of(folder: Path) -> list[str]:
    """Return the names of the files that the folder's run wrote, and nobody has edited since."""
    if (folder / _MANIFEST).exists():
        return _unedited(folder / _MANIFEST)
    if "params" not in _read(folder / RECORD_FILE):
        return []
    core = [name for name in _CORE_FILES if (folder / name).is_file()]
    times = [(folder / name).stat().st_mtime for name in core]
    start, end = min(times) - _CLOCK_SECONDS, max(times) + _CLOCK_SECONDS
    outputs = [path for path in folder.iterdir() if _OUTPUT_NAMES.fullmatch(path.name)]
    return core + [path.name for path in outputs if start <= path.stat().st_mtime <= end]


def has_later_failure(model: Path) -> bool:
    """Tell whether a run into a model's folder began after it, and did not finish."""
    folder, written = model.parent, model.stat().st_mtime
    if model.name != MODEL_FILE or not (record := _read(folder / RECORD_FILE)):
        return False
    traces = [*folder.glob(f"{FAILED_RUN}/{RECORD_FILE}"), *folder.glob(f"{SCRATCH}*")]
    others = [path for path in traces if f"-{os.getpid()}@" not in path.name]
    return record.get("status") != FINISHED or any(x.stat().st_mtime >= written for x in others)


def keep_only_comparison(folder: Path, files: Iterable[Path]) -> None:
    """Remove what an earlier comparison in ``folder`` wrote beyond these files."""
    names = [path.name for path in files]
    for name in set(_unedited(folder / _COMPARISON_MANIFEST)) - set(names):
        (folder / name).unlink()
    _write(folder / _COMPARISON_MANIFEST, {name: file_digest(folder / name) for name in names})


def file_digest(path: Path) -> str:
    """Return the digest of a file's bytes, without holding them in memory."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def _commit(scratch: Path, folder: Path, inputs: set[Path]) -> list[str]:
    """Remove, then add: even a power cut half-way leaves files of one run only."""
    manifest = {name: file_digest(scratch / name) for name in _names(scratch)}
    names, earlier = [*manifest], files_of(folder)
    for name in earlier:
        if (folder / name).resolve() not in inputs:
            (folder / name).unlink()
        elif name not in manifest:
            manifest[name] = file_digest(folder / name)
    _clear(folder / FAILED_RUN)
    folder.mkdir(exist_ok=True)
    lines = [_set_aside(folder / name) for name in names if os.path.lexists(folder / name)]
    _write(folder / _MANIFEST, manifest)
    for name in sorted(names, key=lambda name: name == RECORD_FILE):  # which vouches for the rest
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (scratch / name).replace(folder / name)
    for leftover in [scratch, *filter(_is_abandoned, folder.glob(f"{SCRATCH}*"))]:
        shutil.rmtree(leftover, ignore_errors=True)
    return lines


def _clear(folder: Path) -> None:
    """Remove a run's files, and its folder if nothing else is there."""
    for name in files_of(folder):
        (folder / name).unlink()
    with suppress(OSError):
        (folder / _MANIFEST).unlink(missing_ok=True)
        for path in [*folder.glob(".hydra"), folder]:
            path.rmdir()


def _set_aside(path: Path) -> str:
    copies = (path.with_name(f"{path.stem}.kept-{n}{path.suffix}") for n in count(1))
    kept = path.rename(next(copy for copy in copies if not os.path.lexists(copy)))
    return f"Your {path} had the name of one of this run's files, and is now {kept.name}."


def _is_abandoned(scratch: Path) -> bool:
    owner = re.search(rf"-(\d+)@{re.escape(socket.gethostname())}$", scratch.name)
    return bool(owner and not psutil.pid_exists(int(owner[1])))


def _unedited(manifest: Path) -> list[str]:
    """Return the files that are as a manifest lists them, and none from outside its folder."""
    folder = manifest.parent
    return [
        name
        for name, digest in _read(manifest).items()
        if (path := folder / name).is_file() and path.resolve().is_relative_to(folder.resolve())
        if name == RECORD_FILE or file_digest(path) == digest  # the record follows the store
    ]


def _names(scratch: Path) -> list[str]:
    return sorted(x.relative_to(scratch).as_posix() for x in scratch.rglob("*") if x.is_file())


def _read(path: Path) -> dict:
    with suppress(OSError, ValueError):
        if isinstance(content := json.loads(path.read_text(encoding="utf-8")), dict):
            return content
    return {}


def _write(manifest: Path, digests: dict[str, str]) -> None:
    manifest.write_text(json.dumps(digests, indent=2) + "\n", encoding="utf-8")
