"""The sections of the accuracy benchmark on test functions for emulators."""

import warnings
from itertools import product

import numpy as np
import pandas as pd
from scipy.stats import gmean
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, WhiteKernel

from alpframe import CrossValidatedPyramid, create
from alpframe.data.datasets.simulators import FUNCTIONS
from experiments.reference_sets import standardised
from experiments.verdicts import at_least, at_most

_MOST_RUNS = 250  # a larger grid is sampled
_NO_ERROR = 1e-3  # of the target's deviation; a smaller error counts as this


def simulators() -> None:
    """cvlp beside scikit-learn's squared-exponential process, on functions without noise."""
    warnings.simplefilter("ignore")
    rows = {}
    for name, n_rows in product(FUNCTIONS, (50, 200)):
        data = create("dataset", "simulator", function=name, n_samples=n_rows)
        is_test = np.arange(len(data.y)) >= n_rows
        problem = standardised(data.X.to_numpy(), data.y.to_numpy(), is_test)
        signal = ConstantKernel(1, (1e-3, 1e5)) * RBF(np.full(data.X.shape[1], 3.0), (1e-2, 3e3))
        peer = GaussianProcessRegressor(
            signal + WhiteKernel(1e-6, (1e-10, 1)),
            normalize_y=True,
            n_restarts_optimizer=2,
            random_state=0,
        )
        models = [model.fit(problem.X, problem.y) for model in (CrossValidatedPyramid(), peer)]
        errors = [problem.rmse(model.predict(problem.X_test)) for model in models]
        ours, theirs = np.maximum(errors / problem.y_test.std(), _NO_ERROR)
        coverage = problem.coverage(*models[0].predict_interval(problem.X_test))
        rows[name, n_rows] = {"error": ours, "ratio": ours / theirs, "coverage": coverage}
    found = pd.DataFrame(rows).T
    print(found.to_string(float_format="{:.3f}".format))
    at_most("error over the peer's, geometric mean", gmean(found["ratio"]), 0.9)
    at_most("at worst", found["ratio"].max(), 1.5)
    at_least("mean coverage of 90 % intervals", found["coverage"].mean(), 0.85)
    at_most("mean coverage of 90 % intervals", found["coverage"].mean(), 0.97)


def grids() -> None:
    """Coverage of 90 % intervals between the levels of full and fractional grids."""
    warnings.simplefilter("ignore")
    coverage, rng = pd.DataFrame(dtype=float), np.random.default_rng(0)
    for name, n_levels in product(FUNCTIONS, (3, 4, 5)):
        function, ranges = FUNCTIONS[name]
        shape, (low, high) = [n_levels] * len(ranges), np.transpose([*ranges.values()])
        runs = rng.permutation(np.prod(shape))[:_MOST_RUNS]
        grid = np.transpose(np.unravel_index(runs, shape)) / (n_levels - 1)
        unit = np.vstack([grid, rng.uniform(size=(500, len(ranges)))])
        X = low + (high - low) * unit
        y = function(**dict(zip(ranges, X.T, strict=True)))
        problem = standardised(X, y, np.arange(len(y)) >= len(grid))
        model = CrossValidatedPyramid().fit(problem.X, problem.y)
        coverage.loc[name, n_levels] = problem.coverage(*model.predict_interval(problem.X_test))
    print(coverage.to_string(float_format="{:.2f}".format))
    at_least("mean coverage", coverage.mean(axis=None), 0.8)
    at_least("least coverage", coverage.min(axis=None), 0.8)
