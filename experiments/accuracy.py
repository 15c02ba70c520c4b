"""Accuracy beside CatBoost and other checks: ``python -m experiments.accuracy [section ...]``."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import gmean, spearmanr
from sklearn.datasets import load_digits, make_swiss_roll
from sklearn.model_selection import KFold, cross_val_score

from alpframe import (
    AdaptiveLaplacianPyramid,
    CrossValidatedPyramid,
    DiffusionMap,
    ExtenderClassifier,
)
from experiments.bench.problems import chirp, rmse
from experiments.beside_catboost import large, tables
from experiments.best_pyramid import alp_plus
from experiments.classes import classes
from experiments.hard_tables import small, targets, wide
from experiments.reference_sets import FILES, TABLES, load, load_satellite, load_table, standardised
from experiments.simulators import grids, simulators
from experiments.verdicts import at_least, at_most, run_sections
from experiments.wrappers import wrapper_times, wrappers


def seven() -> None:
    """Test RMSE and interval coverage on seven further sets."""
    table = pd.DataFrame()
    for name in FILES:
        problem = load(name)
        model = CrossValidatedPyramid().fit(problem.X, problem.y)
        simple = AdaptiveLaplacianPyramid().fit(problem.X, problem.y)
        table.loc[name, "cvlp"] = problem.rmse(model.predict(problem.X_test))
        table.loc[name, "alp"] = problem.rmse(simple.predict(problem.X_test))
        table.loc[name, "coverage"] = problem.coverage(*model.predict_interval(problem.X_test))
    print(table.to_string(float_format="{:.4g}".format))
    at_most("error over alp, worst set", max(table["cvlp"] / table["alp"]), 1)


def clouds() -> None:
    """Test RMSE and 95 % intervals in the cloud gaps of a satellite image."""
    for name in ("raw", "standardised"):
        problem = load_satellite(standardise=name != "raw")
        model = CrossValidatedPyramid().fit(problem.X, problem.y)
        lower, upper = model.predict_interval(problem.X_test, coverage=0.95)
        print(f"  {name}: cv_rmse_ {model.cv_rmse_:.3f}, mean width {np.mean(upper - lower):.2f}")
        at_most(f"{name}, RMSE", problem.rmse(model.predict(problem.X_test)), 1.65)
        at_least(f"{name}, coverage", problem.coverage(lower, upper), 0.9)
        at_most(f"{name}, coverage", problem.coverage(lower, upper), 0.98)


def ablation() -> None:
    """RMSE as cvlp's parts are added one by one, within the fifteen tables' training rows."""
    steps: dict[str, dict[str, Any]] = {
        "pyramid": {"learn_metric": "none", "linear": False, "mu": 2},
        "+ metric": {"learn_metric": "scales", "solve": "none", "linear": False, "mu": 2},
        "+ smooth": {"learn_metric": "scales", "solve": "smooth", "linear": False},
        "+ rough": {"learn_metric": "scales", "linear": False},
        "+ mixing": {"linear": False},
        "+ linear": {},
    }
    errors = pd.DataFrame()
    for name in TABLES:
        X, y, *_ = load_table(name)
        problem = standardised(X, y, np.arange(len(y)) >= min(len(y) // 2, 750))
        for step, settings in steps.items():
            model = CrossValidatedPyramid(**settings).fit(problem.X, problem.y)
            errors.loc[name, step] = problem.rmse(model.predict(problem.X_test))
    ratios = errors.div(errors["pyramid"], axis=0)
    ratios.loc["geometric mean"] = ratios.apply(gmean)
    print(ratios.to_string(float_format="{:.3f}".format))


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
    run_sections(
        tables,
        classes,
        wide,
        small,
        targets,
        large,
        seven,
        clouds,
        ablation,
        alp_plus,
        wrappers,
        wrapper_times,
        simulators,
        grids,
        local,
        digits,
        unrolling,
    )
