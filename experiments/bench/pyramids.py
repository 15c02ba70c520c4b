"""Pyramids on rows that fill many dimensions."""

from experiments.bench.measuring import Figures, measure, timed
from experiments.bench.problems import Array, noisy_tree, rmse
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
