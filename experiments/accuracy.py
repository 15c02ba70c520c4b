"""Accuracy beside tuned baselines: ``python -m experiments.accuracy [section ...]``."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import gmean, spearmanr
from sklearn.compose import TransformedTargetRegressor
from sklearn.datasets import load_digits, make_swiss_roll
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.kernel_ridge import KernelRidge
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.neighbors import KNeighborsRegressor
from sklearn.preprocessing import StandardScaler

from alpframe import (
    AdaptiveLaplacianPyramid,
    CrossValidatedPyramid,
    DiffusionMap,
    ExtenderClassifier,
    LaplacianPyramid,
)
from experiments.bench.problems import chirp, rmse
from experiments.reference_sets import FILES, Problem, load
from experiments.verdicts import at_least, at_most, run_sections

_SCORING = "neg_mean_squared_error"


def tuned_knn(problem: Problem) -> Any:
    """Return a grid search over k and the weighting."""
    grid = {"n_neighbors": [1, 2, 3, 5, 8, 12, 20, 35], "weights": ["uniform", "distance"]}
    return GridSearchCV(KNeighborsRegressor(), grid, cv=5, scoring=_SCORING)


def tuned_kernel_ridge(problem: Problem) -> Any:
    """Return a grid search over the penalty and the bandwidth, on the centred target."""
    grid = {"alpha": [0.001, 0.03, 1], "gamma": np.array([0.1, 0.5, 2.5]) / problem.X.shape[1]}
    folds = KFold(3, shuffle=True, random_state=0)
    search = GridSearchCV(KernelRidge(kernel="rbf"), grid, cv=folds, scoring=_SCORING)
    return TransformedTargetRegressor(search, transformer=StandardScaler(with_std=False))


METHODS: dict[str, Callable[[Problem], Any]] = {
    "cvlp": lambda problem: CrossValidatedPyramid(),
    "alp": lambda problem: AdaptiveLaplacianPyramid(),
    "kNN": tuned_knn,
    "kernel ridge": tuned_kernel_ridge,
    "boosting": lambda problem: HistGradientBoostingRegressor(random_state=0),
}


def baselines() -> None:
    """Test RMSE, time and interval coverage on the seven real sets."""
    errors, seconds = pd.DataFrame(), pd.DataFrame()
    coverage = {}
    for name in FILES:
        problem = load(name)
        for method, build in METHODS.items():
            build(problem).fit(problem.X[:200], problem.y[:200]).predict(problem.X[:5])  # warm up
            start = time.perf_counter()
            model = build(problem).fit(problem.X, problem.y)
            errors.loc[name, method] = problem.rmse(model.predict(problem.X_test))
            seconds.loc[name, method] = time.perf_counter() - start
            if method == "cvlp":
                lower, upper = model.predict_interval(problem.X_test, coverage=0.9)
                coverage[name] = np.mean((lower <= problem.y_test) & (problem.y_test <= upper))
    ratios = errors.div(errors["kNN"], axis=0)
    table = errors.assign(coverage=coverage)
    table.loc["geometric mean over kNN"] = ratios.apply(gmean)
    table.loc["seconds in all"] = seconds.sum()
    print(table.to_string(float_format="{:.4g}".format, na_rep=""))
    at_most("error over tuned kNN", gmean(ratios["cvlp"]), 0.8)
    at_most("error over tuned kernel ridge", gmean(errors["cvlp"] / errors["kernel ridge"]), 0.92)
    at_most("worst set over tuned kNN", ratios["cvlp"].max(), 1.03)
    at_most("time over kernel ridge", seconds["cvlp"].sum() / seconds["kernel ridge"].sum(), 1)
    shuffled = [share for name, share in coverage.items() if name != "solar"]
    at_least("lowest coverage, solar aside", min(shuffled), 0.87)
    at_most("highest coverage, solar aside", max(shuffled), 0.93)


def ablation() -> None:
    """Test RMSE as cvlp's parts are added one by one."""
    bare: dict[str, Any] = {"learn_metric": "none", "linear": False}
    steps: dict[str, dict[str, Any]] = {
        "blended levels": {**bare, "mu": 2},
        "+ step from the data": bare,
        "+ linear level": {"learn_metric": "none"},
        "+ scales and unskewing": {"learn_metric": "scales"},
        "+ mixed features": {},
    }
    errors = pd.DataFrame()
    for name in FILES:
        problem = load(name)
        curve = CrossValidatedPyramid(**bare, mu=2).fit(problem.X, problem.y).loocv_curve_
        single = LaplacianPyramid(max_levels=int(curve.argmin()) + 1, tol=0)
        models: dict[str, Any] = {"best single level": single}
        models |= {step: CrossValidatedPyramid(**settings) for step, settings in steps.items()}
        for step, model in models.items():
            prediction = model.fit(problem.X, problem.y).predict(problem.X_test)
            errors.loc[step, name] = problem.rmse(prediction)
    errors["geometric mean"] = (errors / errors.iloc[0]).apply(gmean, axis=1)
    print(errors.to_string(float_format="{:.4g}".format))


def local() -> None:
    """Local against global resolution on an unevenly sampled chirp, over five seeds."""
    ratios = []
    for seed in range(5):
        (X, y, _), (queries, _, truth) = chirp(1500, seed), chirp(3000, 100 + seed)
        models = AdaptiveLaplacianPyramid(local_neighbors=50), AdaptiveLaplacianPyramid()
        by_query, overall = (rmse(model.fit(X, y).predict(queries), truth) for model in models)
        print(f"  seed {seed}: local {by_query:.4f}, global {overall:.4f}")
        ratios.append(by_query / overall)
    at_most("local error over global, at worst", max(ratios), 1)


def digits() -> None:
    """The classifier on scikit-learn's digits, over five shuffled folds."""
    folds = KFold(5, shuffle=True, random_state=0)
    scores = cross_val_score(ExtenderClassifier(), *load_digits(return_X_y=True), cv=folds)
    at_least("accuracy", scores.mean(), 0.975)


def unrolling() -> None:
    """Rank correlations of two kept coordinates with a Swiss roll's parameters, five seeds."""
    model = DiffusionMap(sigma="kernel_sum", n_components=2, drop_harmonics=True)
    along, across = [], []
    for seed in range(5):
        X, angle = make_swiss_roll(2000, noise=0.05, random_state=seed)
        first, second = model.fit_transform(X).T
        along.append(abs(spearmanr(first, angle)[0]))
        across.append(abs(spearmanr(second, X[:, 1])[0]))
    at_least("with the angle, at worst", min(along), 0.95)
    at_least("with the height, at worst", min(across), 0.95)


if __name__ == "__main__":
    run_sections(baselines, ablation, local, digits, unrolling)
