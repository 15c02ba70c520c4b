"""Datasets that need no file."""

import numpy as np
import pandas as pd
from sklearn.datasets import load_diabetes, load_digits, make_swiss_roll

from alpframe.data.dataset import Dataset
from alpframe.registry import register


@register("dataset", "sine")
def sine(n_samples: int = 4000, noise: float = 0.05, seed: int = 0) -> Dataset:
    """The paper's sum of three sines on [0, 10π], with uniform noise in ±noise.

    Points 1, 3, 5, ... train and points 2, 4, 6, ... test.
    """
    _check_sample(n_samples, noise)
    x = np.linspace(0, 10 * np.pi, n_samples)
    y = (
        np.sin(x)
        + 0.5 * np.sin(3 * x) * (x > 10 * np.pi / 3)
        + 0.25 * np.sin(9 * x) * (x > 20 * np.pi / 3)
        + np.random.default_rng(seed).uniform(-noise, noise, n_samples)
    )
    return Dataset(X=pd.DataFrame({"x": x}), y=y, test_rows=np.arange(1, n_samples, 2))


@register("dataset", "swiss_roll")
def swiss_roll(
    n_samples: int = 2000, noise: float = 0.05, seed: int = 0
) -> tuple[pd.DataFrame, pd.Series]:
    """A sheet rolled up in three dimensions; the target is the position along the roll."""
    _check_sample(n_samples, noise)
    X, position = make_swiss_roll(n_samples, noise=noise, random_state=seed)
    return pd.DataFrame(X, columns=["x", "y", "z"]), pd.Series(position, name="position")


@register("dataset", "digits")
def digits() -> tuple[pd.DataFrame, pd.Series]:
    """scikit-learn's 1,797 images of 8 × 8 pixels; the target is the digit."""
    return load_digits(return_X_y=True, as_frame=True)


@register("dataset", "diabetes")
def diabetes() -> tuple[pd.DataFrame, pd.Series]:
    """scikit-learn's 442 patients; the target is the disease's progress after a year."""
    return load_diabetes(return_X_y=True, as_frame=True, scaled=False)


def _check_sample(n_samples: int, noise: float) -> None:
    if n_samples < 4:
        raise ValueError(f"data.n_samples must be at least 4; got {n_samples}.")
    if not 0 <= noise < np.inf:
        raise ValueError(f"data.noise must be zero or a positive number; got {noise}.")
