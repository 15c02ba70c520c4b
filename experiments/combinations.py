"""Every kernel with every extender and embedder, on every real table: none may fail or stall.

A combination is what ``task=fit`` does, and its time includes the embedding's, although that is
fitted once for all extenders.
"""

import argparse
import inspect
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.decomposition import PCA
from threadpoolctl import threadpool_limits

import alpframe
from alpframe.data import DataOptions, Split, load_split
from alpframe.registry.components import lookup, origin
from alpframe.runtime.compiled import compile_seconds
from experiments.reference_sets import data_folder
from experiments.verdicts import at_most

TRAINING_ROWS = 1200
MOST_SECONDS = 15

# The ``file`` dataset's keys, where the target is not simply the last column.
_KEYS: dict[str, dict[str, Any]] = {
    "CASP.csv": {"target": "RMSD"},
    "COIL20.mat": {"variable": "X", "target": "Y"},
    "housing.csv": {"target": "median_house_value"},
    "723170TYA.CSV": {"target": "GHI (W/m^2)"},
    "solar/gefs5_1994_2007.csv.gz": {"target": "y_mean98", "drop": "y_*"},
    "classification/car.csv.gz": {"categorical": ["doors", "persons"]},
    "cells/pbmc68k.h5ad": {"target": "bulk_labels"},
    "manifolds/heaton_satellite.csv.gz": {"drop": "is_test"},
    "manifolds/usps.csv.gz": {"drop": "is_test"},
    "manifolds/krumsiek11.csv.gz": {"target": "time", "drop": "branch"},
    **{f"batches/{name}.csv.gz": {"drop": "batch"} for name in ("gas", "pancreas", "pbmc")},
}
_PATTERNS = ("*.csv", "*.xls", "*.xlsx", "*.dat", "*.txt", "*/*.csv.gz")


class Outcome(NamedTuple):
    kernel: str
    extender: str
    embedder: str
    seconds: float
    error: str | None


def built_in(kind: str) -> list[str]:
    return [name for name in alpframe.available(kind) if origin(kind, name) == "built-in"]


def real_tables() -> list[str]:
    folder = data_folder()
    found = {str(path.relative_to(folder)) for glob in _PATTERNS for path in folder.glob(glob)}
    return sorted(found | {name for name in _KEYS if (folder / name).exists()})


def outcomes(
    split: Split, kernels: Sequence[str], extenders: Sequence[str], embedders: Sequence[str]
) -> Iterator[Outcome]:
    """Run each combination once. Where nothing takes a kernel, only the first kernel runs."""
    for embedder, kernel in product(embedders, kernels):
        fitted, shared, failure = _timed(partial(_embed, split, embedder, kernel))
        for extender in extenders:
            if extender == "logistic" and (embedder != "none" or split.y_train.dtype.kind == "f"):
                continue  # it takes only classes
            uses_kernel = _takes_kernel("extender", extender) or _takes_kernel("embedder", embedder)
            if failure:
                yield Outcome(kernel, extender, embedder, shared, failure)
            elif uses_kernel or kernel == kernels[0]:
                _, seconds, error = _timed(partial(_extend, split, fitted, extender, kernel))
                yield Outcome(kernel, extender, embedder, shared + seconds, error)


def _takes_kernel(kind: str, name: str) -> bool:
    return name != "none" and "kernel" in inspect.signature(lookup(kind, name)).parameters


def _create(kind: str, name: str, kernel: str) -> Any:
    return alpframe.create(kind, name, **{"kernel": kernel} if _takes_kernel(kind, name) else {})


def _embed(split: Split, embedder: str, kernel: str) -> Any:
    if embedder == "none":
        return None
    model, X = _create("embedder", embedder, kernel), split.X_train
    if embedder == "given":
        return model.set_params(extender="nn").fit(X, coordinates=PCA(2).fit_transform(X))
    return model.fit(X)


def _extend(split: Split, embedder: Any, extender: str, kernel: str) -> None:
    model, X, new = _create("extender", extender, kernel), split.X_train, split.X_test
    if embedder is not None:
        X, new = embedder.embedding_, embedder.with_extender(model).transform(new)
    if split.y_train.dtype.kind == "f":
        predicted = model.fit(X, split.y_train).predict(new)
    else:
        classifier = alpframe.ExtenderClassifier(extender=model)
        predicted = classifier.fit(X, split.y_train).predict_proba(new)
    if not np.isfinite(predicted).all():
        raise ValueError("Some predictions are not finite.")


def _timed(work: Callable[[], Any]) -> tuple[Any, float, str | None]:
    """Return the result, the CPU seconds and the error. Work that had to compile runs again."""
    while True:
        result, error, start, compiled = None, None, time.process_time(), compile_seconds()
        try:
            result = work()
        except Exception as caught:
            error = f"{type(caught).__name__}: {caught}"
        if compile_seconds() - compiled < 1:
            return result, time.process_time() - start, error


def _run_table(table: str, seed: int, *components: Sequence[str]) -> pd.DataFrame:
    warnings.simplefilter("ignore")
    keys = {"path": data_folder() / table, "target": "last"} | _KEYS.get(table, {})
    options = DataOptions(split="random", max_rows=TRAINING_ROWS * 4 // 3)
    split, start = load_split("file", keys, options, seed), time.process_time()
    with threadpool_limits(1):
        frame = pd.DataFrame(outcomes(split, *components)).assign(table=table, seed=seed)
    worst = frame.loc[frame["seconds"].idxmax()]
    print(
        f"{table}, seed {seed}: {len(frame)} combinations on {split.X_train.shape} in "
        f"{time.process_time() - start:.0f} s, {frame['error'].count()} failed; the slowest is "
        f"{worst.kernel} {worst.extender} {worst.embedder}, {worst.seconds:.1f} s",
        flush=True,
    )
    return frame


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    choices = {f"{kind}s": built_in(kind) for kind in ("kernel", "extender", "embedder")}
    choices["embedders"].insert(0, "none")
    for option, names in choices.items():
        parser.add_argument(f"--{option}", nargs="+", choices=names, default=names)
    parser.add_argument("--tables", nargs="+", default=[""], help="parts of the files' names")
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1])
    parser.add_argument("--workers", type=int, default=2)
    given = parser.parse_args()
    tables = [table for table in real_tables() if any(part in table for part in given.tables)]
    if not tables:
        parser.error(f"No table matches. There are: {', '.join(real_tables())}.")
    components = [getattr(given, option) for option in choices]
    jobs = (delayed(_run_table)(t, s, *components) for s in given.seeds for t in tables)
    results = pd.concat(Parallel(given.workers, batch_size=1)(jobs), ignore_index=True)
    faults = results[results["error"].notna() | (results["seconds"] > MOST_SECONDS)]
    slowest = results.pivot_table("seconds", "extender", ["embedder", "kernel"], "max")
    print(f"\nThe most CPU seconds on any table:\n{slowest.round(1).to_string(na_rep='')}")
    at_most(f"failures among {len(results):,} combinations", results["error"].count(), 0)
    at_most("CPU seconds of the slowest", results["seconds"].max(), MOST_SECONDS)
    if len(faults):
        raise SystemExit(faults.to_string())


if __name__ == "__main__":
    main()
