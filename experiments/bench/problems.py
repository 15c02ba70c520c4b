"""Synthetic inputs. Only NumPy, because the peers' environment builds them too."""

from typing import Any

import numpy as np

Array = Any


def wavy_plane(n_rows: int, seed: int = 0) -> tuple[Array, Array, Array]:
    """Return standard normal rows in three dimensions, a noisy target and the clean one."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n_rows, 3))
    clean = 2 * X[:, 0] + X[:, 1] * np.sin(3 * X[:, 0])
    return X, clean + rng.normal(0, 0.1, n_rows), clean


def swiss_roll(n_rows: int, seed: int = 0) -> tuple[Array, Array, Array]:
    """Return a slightly thick Swiss roll, a noisy target on it and the clean one."""
    rng = np.random.default_rng(seed)
    angle, height = rng.uniform(1.5 * np.pi, 4.5 * np.pi, n_rows), rng.uniform(0, 21, n_rows)
    X = np.column_stack([angle * np.cos(angle), height, angle * np.sin(angle)])
    clean = np.sin(angle) + 0.5 * np.cos(height / 2) * np.sin(2 * angle)
    return X + rng.normal(0, 0.05, X.shape), clean + rng.normal(0, 0.2, n_rows), clean


def chirp(n_rows: int, seed: int = 0) -> tuple[Array, Array, Array]:
    """Return points that crowd where a wave is fast, its noisy values and the clean ones."""
    rng = np.random.default_rng(seed)
    x = np.sqrt(rng.uniform(size=n_rows))
    clean = np.sin(40 * np.pi * x**4)
    return x[:, None], clean + rng.normal(0, 0.2, n_rows), clean


def weather_like(n_rows: int, n_features: int) -> Array:
    """Return unit-variance columns driven by a few factors, as forecast grids are."""
    rng = np.random.default_rng(0)
    factors = rng.standard_normal((n_rows, 20)) / np.arange(1, 21)
    X = factors @ rng.standard_normal((20, n_features))
    X += 0.3 * rng.standard_normal(X.shape)
    X /= X.std(axis=0)
    return X


def noisy_tree(n_rows: int, seed: int = 0) -> tuple[Array, Array]:
    """Return rows like 50 principal components of developing cells, and their depth in the tree.

    The tree is the same for every seed: 20 straight branches, each from the end of an earlier one.
    """
    shape, order = np.random.default_rng(0), np.arange(1, 51)
    steps = shape.normal(0, 8 / np.sqrt(order), (20, 50))
    starts, depths = np.zeros((20, 50)), np.zeros(20)
    for branch in range(1, 20):
        parent = shape.integers(branch)
        starts[branch], depths[branch] = starts[parent] + steps[parent], depths[parent] + 1
    rng = np.random.default_rng(seed + 1)
    branches, along = rng.integers(20, size=n_rows), rng.uniform(size=n_rows)
    X = rng.normal(0, 2 / order**0.25, (n_rows, 50))
    for branch in range(20):
        own = branches == branch
        X[own] += starts[branch] + along[own, None] * steps[branch]
    return X, depths[branches] + along


def rmse(prediction: Array, truth: Array) -> float:
    """Return the root mean square difference."""
    return float(np.sqrt(np.mean((np.ravel(prediction) - truth) ** 2)))
