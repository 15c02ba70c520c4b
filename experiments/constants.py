"""How much cvlp's tuned constants matter: each is halved and doubled, within training rows."""

from importlib import import_module
from unittest.mock import patch

import numpy as np
from scipy.stats import gmean

from alpframe import CrossValidatedPyramid
from alpframe.runtime.types import Array
from experiments.reference_sets import Problem, load_table, standardised

_TABLES = ("abalone", "cpu_act", "elevators", "energy", "fuel", "grid_stability", "pol", "quakes")
_FITTED_ROWS, _MISSED = 320, 0.1
# Those that act on a small table, by file. The others bound time or memory, or guard rounding.
_CONSTANTS = {
    "likelihood": "RATE MIXING_SPEED SCALE_PRIOR RANK_PRIOR MIXING_PRIOR FINER FAINTER FIRST_NOISE "
    "SMOOTH_RANK_LOGIT",
    "metric": "BATCH_ROWS FEWEST_STEPS ROWS_PER_MIXED_FEATURE",
    "features": "RARE_RANGE",
    "gaussian_process": "MARGIN",
    "ridge": "TEMPER KERNEL_TEMPER",
    "skew": "MILD_SKEW NEAREST_POLE TIED_SHIFT",
    "gaps": "HELD_SHARE BAND_UNITS FAR_BAND_UNITS",
    "blend": "BORROWED_TESTS",
    "intervals": "NOISE_NEIGHBORS EVEN_TESTS",
    "trend": "END CLEAR ALIKE",
}


def constants() -> None:
    """Error and interval score over the defaults', with each constant halved and doubled."""
    problems = []
    for name in _TABLES:
        X, y, *_ = load_table(name)
        problems.append(standardised(X, y, np.arange(len(y)) >= _FITTED_ROWS))
    usual = _scores(problems)

    def report(label: str, seed: int = 0) -> None:
        error, interval = gmean(_scores(problems, seed) / usual)
        print(f"  {label:45} error {error:.3f}  interval score {interval:.3f}", flush=True)

    for seed in 1, 2:
        report(f"random_state={seed}", seed)
    for file, names in _CONSTANTS.items():
        module = import_module(f"alpframe.extenders.cvlp.{file}")
        for name in (name if hasattr(module, name) else f"_{name}" for name in names.split()):
            value = getattr(module, name)
            for factor in 0.5, 2:
                with patch.object(module, name, type(value)(factor * value)):
                    report(f"{file}.{name} × {factor}")


def _scores(problems: list[Problem], seed: int = 0) -> Array:
    """Return the RMSE, and Winkler's score of 90 % intervals: (problems, 2)."""
    scores = []
    for problem in problems:
        model = CrossValidatedPyramid(random_state=seed).fit(problem.X, problem.y)
        lower, upper = model.predict_interval(problem.X_test, 1 - _MISSED)
        outside = np.abs(problem.y_test - np.clip(problem.y_test, lower, upper))
        winkler = np.mean(upper - lower + 2 / _MISSED * outside)
        scores.append([problem.rmse(model.predict(problem.X_test)), winkler])
    return np.array(scores)
