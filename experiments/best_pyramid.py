"""``alp_plus`` beside plain ``alp`` and two tuned baselines."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import gmean
from sklearn.kernel_ridge import KernelRidge
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.neighbors import KNeighborsRegressor

from alpframe import create
from experiments.reference_sets import TABLES, Problem, load, load_table
from experiments.verdicts import at_least, at_most

_ROWS = 1333  # of which 1,000 train


def alp_plus() -> None:
    """Test RMSE of the best pyramid over alp's, on the fifteen tables and the paper's data."""
    errors = pd.DataFrame({name: _errors(load_table(name, _ROWS)) for name in TABLES}).T
    ratios = errors.div(errors.pop("alp"), axis=0)
    print(ratios.T.assign(mean=gmean(ratios)).T.to_string(float_format="{:.3f}".format))
    ours = ratios.pop("alp_plus")
    at_most("error over alp", gmean(ours), 0.58)
    at_most("error over alp, worst table", ours.max(), 1.05)
    at_least("tables on which it beats both baselines", (ours < ratios.min(axis=1)).sum(), 10)
    for name, problem in ("sine", _sine(4000, 0.05)), ("noisy sine", _sine(2000, 0.25)):
        at_most(f"error over alp, {name}", _over_alp(problem), 1)
    at_most("error over alp, solar", _over_alp(load("solar")), 1)


def _errors(problem: Problem) -> dict[str, float]:
    neighbours = {"n_neighbors": [1, 2, 3, 5, 8, 12, 20, 35], "weights": ["uniform", "distance"]}
    ridges = {"alpha": [0.001, 0.03, 1], "gamma": np.array([0.1, 0.5, 2.5]) / problem.X.shape[1]}
    folds, scoring = KFold(3, shuffle=True, random_state=0), "neg_mean_squared_error"
    models = {
        "alp": create("extender", "alp"),
        "alp_plus": create("extender", "alp_plus"),
        "kernel ridge": GridSearchCV(KernelRidge(kernel="rbf"), ridges, cv=folds, scoring=scoring),
        "kNN": GridSearchCV(KNeighborsRegressor(), neighbours, scoring=scoring),
    }
    return {name: _error(model, problem) for name, model in models.items()}


def _error(model: Any, problem: Problem) -> float:
    mean = problem.y.mean()  # kernel ridge has no intercept
    return problem.rmse(mean + model.fit(problem.X, problem.y - mean).predict(problem.X_test))


def _over_alp(problem: Problem) -> float:
    ours, plain = (_error(create("extender", name), problem) for name in ("alp_plus", "alp"))
    return ours / plain


def _sine(n_samples: int, noise: float) -> Problem:
    data = create("dataset", "sine", n_samples=n_samples, noise=noise)
    X, y = np.asarray(data.X), np.ravel(data.y)
    return Problem(X[::2], y[::2], X[1::2], y[1::2])
