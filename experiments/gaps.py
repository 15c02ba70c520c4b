"""Fill blanked cells of real tables, beside scikit-learn's imputers and CatBoost."""

import time
import tracemalloc
import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import gmean
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer, KNNImputer, SimpleImputer

from alpframe import CrossValidatedPyramid, ExtenderImputer
from alpframe.data import DataOptions, InMemory
from alpframe.runtime.types import Array
from alpframe.tasks import TASKS, Job
from experiments.reference_sets import FILES, Problem, load, load_table, standardised
from experiments.verdicts import at_least, at_most, run_sections

SETS = ("concrete", "power", "energy", "abalone", "wine")
UNSEEN_SETS = ("ailerons", "elevators", "kin8nm", "pol", "white_wine")
"""They played no part in the design."""
_ROWS, _SHARE = 1500, 0.15


def cells() -> None:
    """Error in the blanked cells, over the median's: at random, and by another column."""
    imputers = {"ours": ExtenderImputer(), "iterative": IterativeImputer(), "knn": KNNImputer()}
    for sets in (SETS, UNSEEN_SETS):
        for blank in (_at_random, _by_another_column):
            ratios = pd.DataFrame(columns=list(imputers), dtype=float)
            for name in sets:
                X = np.vstack(_shuffled(name)[::2])
                gapped = blank(X, np.random.default_rng(1))
                median = _cell_error(SimpleImputer(strategy="median"), X, gapped)
                ratios.loc[name] = [_cell_error(x, X, gapped) / median for x in imputers.values()]
            ratios.loc["mean"] = means = ratios.apply(gmean)
            print(blank.__name__.replace("_", " "), ratios.round(3), sep="\n")
            at_most("over the better peer", means.ours / min(means.iterative, means.knn), 1)
            if sets is SETS and blank is _at_random:
                at_most("over the median", means.ours, 0.55)


def targets() -> None:
    """cvlp's error over that with the median, and its 90 % intervals on rows with a gap."""
    from catboost import CatBoostRegressor

    for in_training in (True, False):
        table = pd.DataFrame(columns=["impute", "CatBoost", "cover", "cover, median"], dtype=float)
        for name in SETS:
            problem, rng = _shuffled(name), np.random.default_rng(1)
            X, new = _at_random(problem.X, rng), _at_random(problem.X_test, rng)
            X = X if in_training else problem.X
            ours, usual = (_predictions(X, problem.y, new, how) for how in ("impute", "median"))
            peer = CatBoostRegressor(verbose=False, allow_writing_files=False).fit(X, problem.y)
            errors = [problem.rmse(each) for each in (ours.prediction, peer.predict(new))]
            truth, has_gap = pd.Series(problem.y_test), np.isnan(new).any(axis=1)
            covers = [truth.between(x.lower, x.upper)[has_gap].mean() for x in (ours, usual)]
            table.loc[name] = [*np.divide(errors, problem.rmse(usual.prediction)), *covers]
        ratios, covers = table.iloc[:, :2].apply(gmean), table.iloc[:, 2:]
        print("gaps in training too" if in_training else "gaps in new rows only")
        print(table.round(3), ratios.round(3), covers.mean().round(3), sep="\n")
        at_most("error over the median's", ratios.impute, 0.92)
        at_most("error over CatBoost's", ratios.impute / ratios.CatBoost, 1)
        at_least("coverage, at worst", covers.min(axis=None), 0.8)
        at_least("mean coverage", covers.mean().min(), 0.86)
        at_most("mean coverage", covers.mean().max(), 0.95)


def growth() -> None:
    """CPU seconds and megabytes on 20 columns, beside KNNImputer."""
    _cost(ExtenderImputer(), 500)  # compiles
    small, large = (_cost(ExtenderImputer(), n_rows) for n_rows in (20_000, 200_000))
    at_most("time for ten times the rows", large[0] / small[0], 12)
    at_most("memory for ten times the rows", large[1] / small[1], 12)
    at_most("time over KNNImputer's", small[0] / _cost(KNNImputer(), 20_000)[0], 1)


def _shuffled(name: str) -> Problem:
    if name not in FILES:
        return load_table(name, _ROWS)
    whole = load(name, None)
    rows = np.random.default_rng(0).permutation(len(whole.y) + len(whole.y_test))[:_ROWS]
    return standardised(np.vstack(whole[::2])[rows], np.concatenate(whole[1::2])[rows])


def _at_random(X: Array, rng: np.random.Generator) -> Array:
    return np.where(rng.random(X.shape) < _SHARE, np.nan, X)


def _by_another_column(X: Array, rng: np.random.Generator) -> Array:
    """Keep the first column, and blank the more of the others the higher it is."""
    is_gap = rng.random(X.shape) < 2 * _SHARE * pd.DataFrame(X[:, 0]).rank(pct=True).to_numpy()
    is_gap[:, 0] = False
    return np.where(is_gap, np.nan, X)


def _cell_error(imputer: Any, X: Array, gapped: Array) -> float:
    return float(np.sqrt(np.mean((imputer.fit_transform(gapped) - X)[np.isnan(gapped)] ** 2)))


def _predictions(X: Array, y: Array, new: Array, missing: str) -> pd.DataFrame:
    params = {"path": InMemory(pd.DataFrame(X).assign(y=y), "table"), "target": "y"}
    job = Job("file", params, DataOptions(missing=missing, test_size=0), CrossValidatedPyramid())
    return TASKS["fit"](job, figures=False).model.predict_frame(new)


def _cost(imputer: Any, n_rows: int) -> tuple[float, float]:
    rng = np.random.default_rng(0)
    X = np.sin(rng.normal(size=(n_rows, 4)) @ rng.normal(0, 0.6, (4, 20)))
    X += rng.normal(0, 0.05, X.shape)
    gapped, start = _at_random(X, rng), time.process_time()
    tracemalloc.start()
    error = _cell_error(imputer, X, gapped)
    seconds, megabytes = time.process_time() - start, tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    name = type(imputer).__name__
    print(f"  {name}, {n_rows:,} rows: {seconds:.1f} s, {megabytes:.0f} MB, RMSE {error:.3f}")
    return seconds, megabytes


if __name__ == "__main__":
    with warnings.catch_warnings(action="ignore"):
        run_sections(cells, targets, growth)
