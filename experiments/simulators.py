"""The section of the accuracy benchmark on test functions for emulators."""

import warnings
from itertools import product

import numpy as np
import pandas as pd
from scipy.stats import gmean
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, WhiteKernel

from alpframe import CrossValidatedPyramid, create
from experiments.reference_sets import standardised
from experiments.verdicts import at_least, at_most

_FUNCTIONS = ("borehole", "branin", "friedman", "ishigami", "otl_circuit", "piston", "sobol_g")
_NO_ERROR = 1e-3  # of the target's deviation; a smaller error counts as this


def simulators() -> None:
    """cvlp beside scikit-learn's squared-exponential process, on functions without noise."""
    warnings.simplefilter("ignore")
    rows = {}
    for name, n_rows in product(_FUNCTIONS, (50, 200)):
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
