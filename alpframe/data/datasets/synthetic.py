"""Datasets that are drawn from a formula."""

import numpy as np
import pandas as pd
from sklearn.datasets import make_swiss_roll

from alpframe.data.dataset import Dataset
from alpframe.registry import unknown_name

_CELL_TYPES = ("stem", "fate A", "fate B", "fate C")


def sine(n_samples: int, noise: float, seed: int) -> Dataset:
    """Return the paper's sum of three sines, with its split."""
    check_sample(n_samples, noise)
    x = np.linspace(0, 10 * np.pi, n_samples)
    y = (
        np.sin(x)
        + 0.5 * np.sin(3 * x) * (x > 10 * np.pi / 3)
        + 0.25 * np.sin(9 * x) * (x > 20 * np.pi / 3)
        + np.random.default_rng(seed).uniform(-noise, noise, n_samples)
    )
    return Dataset(X=pd.DataFrame({"x": x}), y=y, test_rows=np.arange(1, n_samples, 2))


def swiss_roll(n_samples: int, noise: float, seed: int) -> tuple[pd.DataFrame, pd.Series]:
    """Return points on the roll, and their positions along it."""
    check_sample(n_samples, noise)
    X, position = make_swiss_roll(n_samples, noise=noise, random_state=seed)
    return pd.DataFrame(X, columns=["x", "y", "z"]), pd.Series(position, name="position")


def cells(
    n_samples: int, n_genes: int, seed: int, without: str | None = None
) -> tuple[pd.DataFrame, pd.Series]:
    """Return Poisson counts, at varying depth, along a trunk that forks into three branches."""
    check_sample(n_samples, 0)
    if n_genes < 2:
        raise ValueError(f"data.n_genes must be at least 2; got {n_genes}.")
    if without not in (None, *_CELL_TYPES):
        raise ValueError(unknown_name("data.without", without, _CELL_TYPES))
    # The genes do not depend on the seed, so that another seed gives new cells of the same kind.
    level, trunk, *branches = np.random.default_rng(0).normal(size=(5, n_genes))
    rng = np.random.default_rng(seed)
    age, fate = rng.uniform(size=n_samples), rng.integers(3, size=n_samples)
    age[0], fork = 0, 0.3
    before, after = np.minimum(age, fork)[:, None], np.maximum(age - fork, 0)[:, None]
    rates = np.exp(level + 3 * before * trunk + 1.5 * after * np.array(branches)[fate])
    depth = 10 * n_genes * rng.lognormal(sigma=0.4, size=(n_samples, 1))
    counts = rng.poisson(depth * rates / rates.sum(axis=1, keepdims=True))
    names = pd.Index([f"cell_{i + 1}" for i in range(n_samples)], name="cell")
    kinds = np.array(_CELL_TYPES)[np.where(age < fork + 0.1, 0, 1 + fate)]
    X = pd.DataFrame(counts, names, [f"gene_{j + 1}" for j in range(n_genes)])
    return X[kinds != without], pd.Series(kinds, names, name="cell_type")[kinds != without]


def check_sample(n_samples: int, noise: float) -> None:
    """Raise ``ValueError`` for a size or a noise that cannot be drawn."""
    if n_samples < 4:
        raise ValueError(f"data.n_samples must be at least 4; got {n_samples}.")
    if not 0 <= noise < np.inf:
        raise ValueError(f"data.noise must be zero or a positive number; got {noise}.")
