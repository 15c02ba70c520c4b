"""The most accurate choice of the pyramid's parts, under one name."""

from typing import Any

from alpframe.extenders.lp import LaplacianPyramid
from alpframe.extenders.metric import LearnedMetricExtender
from alpframe.kernels import Kernel
from alpframe.registry import register


@register("extender", "alp_plus")
def alp_plus(
    *,
    kernel: Kernel | str | None = "gaussian",
    smoother: Any = "local_linear",
    stop: Any = "stack",
    mu: float = 2.0,
    cv: Any = 10,
    random_state: int | None = 0,
    n_jobs: int | None = None,
) -> LearnedMetricExtender:
    """A pyramid of local planes in a learned metric, with its levels weighted by folds.

    Finer steps and more components each gained about 1 % on training rows, in twice the time.
    A plane sums up to 17 columns for each target, so with many targets, such as a map's
    coordinates, ``smoother="average"`` is much quicker.

    Parameters
    ----------
    kernel : Kernel or str
    smoother : str or smoother
        What a level makes of the residuals around a row.
    stop : str or callable
        Weighs the levels by their held-out errors.
    mu : float
        Factor by which σ shrinks from level to level.
    cv : "exact", int or scikit-learn splitter
        Where the held-out errors come from.
    random_state : int, optional
        Seed of the metric's search.
    n_jobs : int, optional
    """
    pyramid = LaplacianPyramid(
        kernel=kernel, smoother=smoother, stop=stop, mu=mu, cv=cv, n_jobs=n_jobs
    )
    return LearnedMetricExtender(extender=pyramid, random_state=random_state, n_jobs=n_jobs)
