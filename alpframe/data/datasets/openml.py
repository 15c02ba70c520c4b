"""Tables from OpenML, through scikit-learn, which keeps them in its data folder."""

import socket
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache, partial
from http.client import HTTPException
from pathlib import Path
from threading import Lock
from typing import Any
from urllib.error import HTTPError, URLError

import pandas as pd
import sklearn
from filelock import FileLock
from scipy import sparse
from sklearn.datasets import fetch_openml, get_data_home

from alpframe.data.columns.names import select
from alpframe.data.dataset import Dataset
from alpframe.data.frames import Frame, SparseFrame, as_csr, dense, without
from alpframe.data.parsing.labels import as_declared, is_declared

_SILENT_SECONDS = 30  # without a byte, after which an attempt to download is given up
_default_timeout = Lock()


def read_openml(data_id: int, target: Any, drop: Any) -> Dataset:
    """Return a set's rows; its default targets are no features, even if another is chosen."""
    if isinstance(data_id, bool) or not isinstance(data_id, int) or data_id < 1:
        raise ValueError(f"data.id is the number of an OpenML data set, such as 61; got {data_id}.")
    table, targets, name = _fetched(data_id, get_data_home())
    columns = list(table.columns)
    chosen = targets if target is None else select("data.target", target, columns, [])
    others = {*targets, *chosen, *select("data.drop", drop, columns, [])}
    # A nominal column holds text, though some versions of pandas make numbers of it.
    y = dense(table[chosen]).apply(lambda y: as_declared(y) if is_declared(y) else y)
    return Dataset(X=without(table, others), y=y, _name=name)


@lru_cache(maxsize=1)  # the jobs of a sweep on one set follow each other
def _fetched(data_id: int, home: str) -> tuple[Frame, list[str], str]:
    with ExitStack() as stack, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "A network error|Invalid cache")  # one for each attempt
        # Parallel jobs wait for the first one's download. A read-only folder gets none.
        with suppress(OSError):
            stack.enter_context(FileLock(Path(home) / f"openml-{data_id}.lock"))
        stack.enter_context(_impatient_sockets())
        try:
            bunch = _parsed(data_id, home)
        except (URLError, TimeoutError, ConnectionError, HTTPException) as error:
            reason = error if isinstance(error, HTTPError) else getattr(error, "reason", error)
            raise ConnectionError(
                f"OpenML's data set {data_id} is not in {home}, and could not be downloaded "
                f"({reason}). Check the network, or copy that folder from a machine that has it."
            ) from None
    named = (bunch.details.get("default_target_attribute") or "").split(",")
    targets = [name for name in bunch.feature_names if name in named]
    table = _from_sparse(bunch, targets) if sparse.issparse(bunch.data) else bunch.frame
    return table, targets, bunch.details["name"]


def _parsed(data_id: int, home: str) -> Any:
    """Fetch all columns as features.

    As a target, scikit-learn refuses a column with gaps, and leaves a sparse one's zeros unset.
    """
    fetch = partial(fetch_openml, data_id=data_id, data_home=home, target_column=None)
    if _release(pd) >= (3, 1) and _release(sklearn) < (1, 10):
        return fetch(parser="liac-arff")  # slower, but that pair fails on labels that are numbers
    bunch = fetch()
    if bunch.frame is not None and any(_signs_of_cuts(bunch.frame)):
        with suppress(pd.errors.ParserError):
            other = fetch(read_csv_kwargs={"quotechar": "'"})
            return min(bunch, other, key=lambda each: _signs_of_cuts(each.frame))
    return bunch


def _signs_of_cuts(table: pd.DataFrame) -> tuple[int, bool]:
    """pandas takes one kind of quote. Inside the other, a % cuts the row short, unnoticed.

    Return what that leaves: the number of gaps in the last column, and whether a quote is stray.
    """
    texts, last = table.select_dtypes(exclude="number"), table.iloc[:, -1]
    cells = (cell for name in texts for cell in texts[name].unique())
    n_gaps = int((last.isna() | last.isin([""])).sum())
    return n_gaps, any(str(cell).startswith(("'", '"')) for cell in cells)


def _release(library: Any) -> tuple[int, ...]:
    return tuple(map(int, library.__version__.split(".")[:2]))


@contextmanager
def _impatient_sockets() -> Iterator[None]:
    """scikit-learn opens its connections without a timeout, so they get the process's default."""
    with _default_timeout:
        usual = socket.getdefaulttimeout()
        socket.setdefaulttimeout(usual or _SILENT_SECONDS)
        try:
            yield
        finally:
            socket.setdefaulttimeout(usual)


def _from_sparse(bunch: Any, targets: list[str]) -> SparseFrame:
    """Return the columns with the targets last; the matrix holds a nominal column as codes."""
    names, matrix = pd.Index(bunch.feature_names, dtype=object), as_csr(bunch.data)
    apart = names.isin([*bunch.categories, *targets])
    beside = pd.DataFrame(matrix[:, apart].toarray(), columns=names[apart])
    for name, labels in bunch.categories.items():
        beside[name] = pd.Categorical.from_codes(beside[name].fillna(-1).astype(int), labels)
    columns = names.drop(targets).append(pd.Index(targets, dtype=object))
    return SparseFrame(matrix[:, ~apart], beside, columns)
