"""How cvlp's error, its fit and one prediction change as the table grows, beside CatBoost."""

import time
from typing import Any

import numpy as np

from experiments.bench.measuring import Figures, measure
from experiments.bench.problems import Array, rmse
from experiments.verdicts import at_most

_WARM_UP_ROWS, _TEST_ROWS, _SINGLE_PREDICTIONS = 5000, 10_000, 200


def kink(n_rows: int, seed: int) -> tuple[Array, Array, Array]:
    """Return 12 features of which 5 matter, a noisy target with a kink, and the clean one."""
    rng = np.random.default_rng(seed)
    X = rng.uniform(-1, 1, (n_rows, 12))
    clean = np.sin(4 * X[:, 0] * X[:, 1]) + X[:, 2] ** 2 * X[:, 3] + np.abs(X[:, 4])
    return X, clean + rng.normal(0, 0.3, n_rows), clean


def friedman(n_rows: int, seed: int) -> tuple[Array, Array, Array]:
    """Return Friedman's first problem with 20 features and noise 1, and its clean target."""
    from sklearn.datasets import make_friedman1

    X, clean = make_friedman1(n_rows, n_features=20, random_state=seed)
    return X, clean + np.random.default_rng(seed).normal(size=n_rows), clean


def tangle(n_rows: int, seed: int) -> tuple[Array, Array, Array]:
    """Return a problem like ``kink``, with terms in three and four features instead of two."""
    rng = np.random.default_rng(seed)
    X = rng.uniform(-1, 1, (n_rows, 12))
    a, b, c, d, e = X.T[:5]
    clean = np.sin(3 * a * b + 2 * c) * np.cos(2 * d) + np.abs(e + a * c)
    return X, clean + rng.normal(0, 0.3, n_rows), clean


_PROBLEMS = {"kink": kink, "friedman": friedman, "tangle": tangle}


def fit(method: str, problem: str, n_rows: str) -> Figures:
    """Fit, and measure the distance from the clean target and the time of one prediction."""
    from alpframe import CrossValidatedPyramid
    from plugins.catboost.alpframe_catboost import CatBoost

    draw = _PROBLEMS[problem]
    (X, y, _), (queries, _, clean) = draw(int(n_rows), 0), draw(_TEST_ROWS, 1)
    model: Any = CrossValidatedPyramid() if method == "cvlp" else CatBoost()
    model.fit(X[:_WARM_UP_ROWS], y[:_WARM_UP_ROWS])
    start, cpu = time.perf_counter(), time.process_time()
    model.fit(X, y)
    figures = {"seconds": time.perf_counter() - start, "cpu_seconds": time.process_time() - cpu}
    figures["distance"], times = rmse(model.predict(queries), clean), []
    for row in queries[:_SINGLE_PREDICTIONS, None]:
        start = time.perf_counter()
        model.predict(row)
        times.append(time.perf_counter() - start)
    return figures | {"one_row_ms": 1000 * float(np.median(times))}


def growth() -> None:
    """Ten times the rows of three noisy functions: cvlp's error, fit and single prediction."""
    for problem in _PROBLEMS:
        small, large = (measure(fit, "cvlp", problem, n_rows) for n_rows in (30_000, 300_000))
        theirs = measure(fit, "catboost", problem, 300_000)
        for what, figure, base, target in [
            ("distance after ten times the rows", "distance", small, 0.7),
            ("distance over CatBoost's", "distance", theirs, 1),
            ("fit over CatBoost's", "seconds", theirs, 1.2),
            ("one prediction after ten times the rows", "one_row_ms", small, 1.5),
            ("one prediction over CatBoost's", "one_row_ms", theirs, 10),
        ]:
            at_most(f"{problem}, {what}", large[figure] / base[figure], target)


def growth_memory() -> None:
    """A million rows in cvlp."""
    at_most("megabytes", measure(fit, "cvlp", "tangle", 10**6)["peak_mb"], 6000)
