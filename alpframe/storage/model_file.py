"""The model file: a NumPy archive of arrays, one of which is a JSON manifest.

The manifest has the ``format``, the version of ``alpframe`` that wrote it, the ``classes`` that it
needs, such as "extender/alp", and the ``model``: a tree of values that refers by number to the
arrays ``arr_0``, ``arr_1``, … ``n_arrays`` counts those, and ``sha256`` covers them and the tree.
"""

import hashlib
import json
import math
import os
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from alpframe.runtime.memory import available_bytes
from alpframe.storage.atomic import replacing
from alpframe.storage.classes import stored_class
from alpframe.storage.codec import Encoder, decode
from alpframe.version import __version__

FORMAT = 4
_PIECE_BYTES = 2**20


def save(model: Any, path: str | os.PathLike[str]) -> None:
    """Write an estimator, a scikit-learn ``Pipeline`` or a model of the command to one file.

    A file already at ``path`` stays whole until the new one is complete. A process that is killed
    meanwhile leaves a hidden ``.partial`` file, which can be deleted.

    Of scikit-learn, a file may hold ``Pipeline`` without its ``memory``, ``ColumnTransformer``, the
    usual splitters, scalers, encoders and imputers, ``PCA``, ``TruncatedSVD``,
    ``PolynomialFeatures``, ``VarianceThreshold``, ``SelectKBest`` with an F test, and
    ``FunctionTransformer`` with one of NumPy's logarithms, roots or their inverses.

    Raises
    ------
    ValueError
        If the model holds anything but numbers, text, containers, arrays and registered classes.
    OSError
        If the file cannot be written.
    """
    encoder = Encoder()
    try:
        tree = encoder.encode(model)
    except RecursionError:
        raise ValueError("The model cannot be saved: it contains itself.") from None
    try:
        decode(tree, encoder.arrays, encoder.classes)
    except Exception as error:  # a plugin's state may be more than its attributes
        raise ValueError(
            f"The model cannot be saved, because it would not load again ({error}). "
            "Give the plugin a matching __getstate__ and __setstate__."
        ) from error
    manifest = {
        "format": FORMAT,
        "alpframe": __version__,
        "classes": sorted(encoder.classes),
        "n_arrays": len(encoder.arrays),
        "sha256": _checksum(tree, encoder.arrays),
        "model": tree,
    }
    try:
        with replacing(Path(path)) as file:
            np.savez(file, *encoder.arrays, manifest=json.dumps(manifest).encode())
    except OSError as error:
        reason = f"Could not write {path}: {error.strerror}. An earlier file there is unchanged."
        raise OSError(error.errno, reason) from error


def load(path: str | os.PathLike[str]) -> Any:
    """Read a file that :func:`save` wrote.

    Nothing is unpickled, and only registered components and a fixed list of parts are built. Under
    another version of scikit-learn, its steps must give the output that was saved with them.

    A model keeps the rules that it was fitted under, even if it is saved again:

    - Up to format 3, predicted labels are text, new rows' labels must match in letter case, and
      intervals leave out the doubt of filled gaps.
    - Up to format 2, there is no ``batch_novelty``, class probabilities are not calibrated and have
      no sets, and outliers take part in setting the scale of pseudotime.
    - In format 1, ties between neighbours go to the row that is found first, ``multiscale`` uses
      only its PCA tree, ``sigma="adaptive"`` takes each row's σ from its 30th neighbour, and new
      rows do not snap to the coordinates of training rows that they all but coincide with.

    Raises
    ------
    ValueError
        If the file is damaged, is no model, or has a newer format.
    ImportError
        If the model needs a plugin that is not installed, or another version of scikit-learn.
    MemoryError
        If the model is larger than the free memory.
    """
    with Path(path).open("rb") as file:
        with _reporting_damage(path):
            archive = zipfile.ZipFile(file)
        _check_size(archive, path)
        with _reporting_damage(path):
            manifest = json.loads(_read_array(archive, "manifest").item())
            if manifest["format"] < 1:
                raise ValueError("it has no format number")
        if manifest["format"] > FORMAT:
            raise ValueError(
                f"{path} has model format {manifest['format']}, from alpframe "
                f"{manifest.get('alpframe')}; this version reads formats up to {FORMAT}. "
                "Upgrade alpframe to load it."
            )
        with _reporting_damage(path):
            classes = {name: stored_class(name) for name in map(str, manifest["classes"])}
            arrays = [_read_array(archive, f"arr_{i}") for i in range(manifest["n_arrays"])]
            if _checksum(manifest["model"], arrays) != manifest["sha256"]:
                raise ValueError("its checksum does not match")
            return decode(manifest["model"], arrays, classes)


@contextmanager
def _reporting_damage(path: object) -> Iterator[None]:
    """Give one message for the many ways in which parsers fail on arbitrary bytes."""
    try:
        yield
    except MemoryError:
        raise
    except ImportError as error:
        raise ImportError(f"{path} cannot be loaded. {error}") from error
    except Exception as error:
        raise ValueError(
            f"{path} is truncated, damaged or not an alpframe model ({error}). "
            "Copy the file again, or refit the model."
        ) from error


def _check_size(archive: zipfile.ZipFile, path: object) -> None:
    needed = sum(member.file_size for member in archive.infolist())
    free = available_bytes()
    if needed > free:
        raise MemoryError(
            f"{path} unpacks to {needed / 1e9:,.1f} GB, but only {free / 1e9:,.1f} GB of memory "
            "is free. Unless the file is damaged, load it on a larger machine."
        )


def _read_array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    member = archive.getinfo(f"{name}.npy")
    with archive.open(member) as stream:
        # NumPy allocates whatever the header claims, so the claim is checked first.
        if np.lib.format.read_magic(stream) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(stream)
        if stream.tell() + math.prod(shape) * dtype.itemsize != member.file_size:
            raise ValueError(f"{name} does not have the size that it declares")
        stream.seek(0)
        return np.lib.format.read_array(stream, allow_pickle=False)


def _checksum(tree: Any, arrays: Sequence[np.ndarray]) -> str:
    """Tie the parts together; the archive's own checksums cover them only one by one."""
    digest = hashlib.sha256(json.dumps(tree).encode())
    for array in arrays:
        digest.update(f"{array.dtype.str}{array.shape}".encode())
        for rows in _in_row_order(array):
            digest.update(rows.view(np.uint8).data)
    return digest.hexdigest()


def _in_row_order(array: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the values in flat pieces; flattening a column-major array whole would copy it."""
    if array.flags.c_contiguous:
        yield array.ravel()
        return
    step = max(1, _PIECE_BYTES * len(array) // array.nbytes)
    for start in range(0, len(array), step):
        yield array[start : start + step].ravel()
