"""Pyramids on rows that fill many dimensions, and with other parts."""

from experiments.bench.measuring import Figures, measure, timed
from experiments.bench.problems import Array, noisy_tree, rmse, wavy_plane
from experiments.verdicts import at_least, at_most

_WARM_UP_ROWS = 5000  # enough to compile the sums over k-means cells


def pyramids() -> None:
    """Multiscale against exact ALP on a noisy tree in 50 dimensions."""
    exact = measure(tree_depth, "gaussian", 100_000)
    small, large = (measure(tree_depth, "multiscale", rows) for rows in (25_000, 100_000))
    at_least("speed over exact", exact["seconds"] / large["seconds"], 5)
    at_most("error over exact", large["rmse"] / exact["rmse"], 1.03)
    at_most("time for four times the rows", large["seconds"] / small["seconds"], 6)


def tree_depth(kernel: str, n_rows: str) -> Figures:
    """Fit ALP to the depth in the tree, and predict it for 5,000 new rows."""
    from alpframe import AdaptiveLaplacianPyramid

    model, (queries, truth) = AdaptiveLaplacianPyramid(kernel=kernel), noisy_tree(5000, seed=1)

    def fit_and_predict(X: Array, y: Array) -> Figures:
        return {"rmse": rmse(model.fit(X, y).predict(queries), truth)}

    return timed(fit_and_predict, *noisy_tree(int(n_rows)), warm_up=_WARM_UP_ROWS)


def parts() -> None:
    """Plugins that restate ALP's parts, and the local-linear smoother, on 10,000 × 3."""
    for kernel in "gaussian", "knn", "multiscale":
        built_in, restated, linear = (
            measure(with_parts, kernel, choice) for choice in ("built-in", "restated", "linear")
        )
        at_most("restated, time over built-in", restated["seconds"] / built_in["seconds"], 1.5)
        at_most("restated, change in error", abs(restated["rmse"] - built_in["rmse"]), 0)
        at_most("local_linear, time over average", linear["seconds"] / built_in["seconds"], 4)


def with_parts(kernel: str, choice: str) -> Figures:
    """Fit ALP with a choice of parts, and predict 2,000 new rows."""
    import numpy as np
    from sklearn.base import BaseEstimator

    from alpframe import AdaptiveLaplacianPyramid

    class Mean(BaseEstimator):
        def statistics(self, X: Array, values: Array) -> Array:
            return values

        def estimate(self, means: Array, X: Array, sigma: float) -> Array:
            return means

    def least(errors: Array) -> Array:
        return np.arange(len(errors)) <= np.mean(errors**2, axis=1).argmin()

    chosen = {
        "restated": {"smoother": Mean(), "stop": least},
        "linear": {"smoother": "local_linear"},
    }
    model = AdaptiveLaplacianPyramid(kernel=kernel).set_params(**chosen.get(choice, {}))
    queries, _, truth = wavy_plane(2000, seed=1)

    def fit_and_predict(X: Array, y: Array) -> Figures:
        return {"rmse": rmse(model.fit(X, y).predict(queries), truth)}

    return timed(fit_and_predict, *wavy_plane(10_000)[:2])
