"""A dataset plugin with a split of its own."""

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

from alpframe.data import Dataset

_TRANSIENT = 5.0


def lorenz(
    n_samples: int = 2000, step: float = 0.02, horizon: int = 10, noise: float = 0.0, seed: int = 0
) -> Dataset:
    """Forecast x of the Lorenz system, horizon steps ahead, from its noisy state.

    The last quarter of the trajectory is the test set.
    """
    if n_samples < 4 or horizon < 1 or step <= 0:
        raise ValueError("lorenz needs n_samples of 4 or more, and a positive step and horizon.")
    rng = np.random.default_rng(seed)
    times = _TRANSIENT + step * np.arange(n_samples + horizon)
    start = rng.normal([1, 1, 25])
    states = solve_ivp(_flow, (0, times[-1]), start, "DOP853", times, rtol=1e-8).y.T
    observed = rng.normal(states[:n_samples], noise)
    return Dataset(
        X=pd.DataFrame(observed, columns=["x", "y", "z"]),
        y=pd.Series(states[horizon:, 0], name="future_x"),
        test_rows=np.arange(3 * n_samples // 4, n_samples),
    )


def _flow(time: float, state: np.ndarray) -> list[float]:
    x, y, z = state
    return [10 * (y - x), x * (28 - z) - y, x * y - 8 * z / 3]
