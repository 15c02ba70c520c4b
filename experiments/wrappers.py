"""The sections of the accuracy benchmark on ``conformal`` and ``learned_metric``."""

import time
import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import gmean
from sklearn.ensemble import RandomForestRegressor
from sklearn.model_selection import KFold

from alpframe import ConformalExtender, LearnedMetricExtender, create
from experiments.reference_sets import TABLES, WIDE_TABLES, Problem, load_table, wide_folds
from experiments.verdicts import at_least, at_most

# A small forest, as each row of the table fits it some fifty times.
_EXTENDERS = {
    "alp": "alp",
    "nn": "nn",
    "forest": RandomForestRegressor(30, max_features=1 / 3, random_state=0),
}


def wrappers() -> None:
    """The learned metric's gain, and conformal's intervals beside MAPIE's, on twenty tables."""
    warnings.simplefilter("ignore")
    tables = {name: [load_table(name, 1333)] for name in TABLES}
    tables |= {name: list(wide_folds(name)) for name in WIDE_TABLES}
    for name, extender in _EXTENDERS.items():
        rows = {table: _beside_mapie(extender, folds) for table, folds in tables.items()}
        found = pd.DataFrame(rows).T
        print(found.to_string(float_format="{:.3f}".format), flush=True)
        for kind, own in ("ordinary", found.loc[[*TABLES]]), ("wide", found.loc[[*WIDE_TABLES]]):
            what, ratios = f"{name}, {kind}", own["metric / plain"]
            if kind == "ordinary" and name != "forest":
                at_most(f"{what}, error in the metric over plain", gmean(ratios), 0.68)
                at_most(f"{what}, at worst", ratios.max(), 1.1)
            for column in "coverage", "coverage in the metric":
                at_least(f"{what}, mean {column}", own[column].mean(), 0.88)
                at_most(f"{what}, mean {column}", own[column].mean(), 0.93)
                at_least(f"{what}, least {column}", own[column].min(), 0.83)
            at_most(f"{what}, Winkler score over MAPIE's", gmean(own["Winkler / MAPIE's"]), 1)


def wrapper_times() -> None:
    """Time of the wrappers around alp, summed over the fifteen tables at three sizes."""
    warnings.simplefilter("ignore")
    for n_rows in 1000, 3000, 10_000:
        problems = [load_table(name, n_rows * 4 // 3) for name in TABLES]
        problems = [each for each in problems if n_rows == 1000 or len(each.y) >= n_rows]
        names = ["alp", "conformal", *["learned_metric", "cvlp"] * (n_rows == 1000)]
        seconds = dict.fromkeys(names, 0.0)
        for name in names:
            _seconds(name, problems[-1])  # to compile and to import
            repeats = 3 if name in ("alp", "conformal") else 1
            seconds[name] = sum(min(_seconds(name, p) for _ in range(repeats)) for p in problems)
        print(
            f"  {len(problems)} tables of {n_rows:,} rows:", pd.Series(seconds).round(2).to_dict()
        )
        at_most("conformal over alp", seconds["conformal"] / seconds["alp"], 1.3)
        if "cvlp" in seconds:
            at_most("learned_metric over cvlp", seconds["learned_metric"] / seconds["cvlp"], 0.5)


def _beside_mapie(extender: Any, folds: list[Problem]) -> dict[str, float]:
    from mapie.regression import CrossConformalRegressor

    columns = []
    for X, y, new, truth in folds:
        plain = ConformalExtender(extender=extender).fit(X, y)
        mapped = ConformalExtender(extender=LearnedMetricExtender(extender=extender)).fit(X, y)
        splitter = KFold(5, shuffle=True, random_state=0)
        peer = CrossConformalRegressor(create("extender", extender), 0.9, cv=splitter)
        theirs = peer.fit_conformalize(X, y).predict_interval(new)[1][..., 0].T
        bounds = plain.predict_interval(new), mapped.predict_interval(new), theirs
        misses = [np.maximum(np.maximum(low - truth, truth - high), 0) for low, high in bounds]
        scores = [high - low + 20 * miss for (low, high), miss in zip(bounds, misses, strict=True)]
        squares = [(model.predict(new) - truth) ** 2 for model in (plain, mapped)]
        columns.append([*squares, misses[0] == 0, misses[1] == 0, scores[0], scores[2]])
    before, after, covered, covered_after, ours, theirs = np.hstack(columns).mean(axis=1)
    return {
        "metric / plain": np.sqrt(after / before),
        "coverage": covered,
        "coverage in the metric": covered_after,
        "Winkler / MAPIE's": ours / theirs,
    }


def _seconds(name: str, problem: Problem) -> float:
    start = time.perf_counter()
    create("extender", name).fit(problem.X, problem.y)
    return time.perf_counter() - start
