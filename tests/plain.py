"""The paper's equations, transcribed with full matrices and no regard for speed."""

import numpy as np
from scipy.spatial.distance import cdist


def normalised(squared, sigma):
    weights = np.exp(-(squared - squared.min(axis=1, keepdims=True)) / sigma**2)
    return weights / weights.sum(axis=1, keepdims=True)


def pyramid(X, y, queries, sigma0, mu, n_levels, diagonal="keep", metric="euclidean"):
    """Return the training RMSE and the prediction at the queries after each level."""
    among, across = cdist(X, X, metric) ** 2, cdist(queries, X, metric) ** 2
    if diagonal == "exclude":
        np.fill_diagonal(among, np.inf)
    residual, prediction, curve, stages = y, 0, [], []
    for level in range(n_levels):
        sigma = sigma0 / mu**level
        P = normalised(among, sigma)
        if diagonal == "paper":
            np.fill_diagonal(P, 0)
        prediction = prediction + normalised(across, sigma) @ residual
        residual = residual - P @ residual
        curve.append(np.sqrt(np.mean(residual**2, axis=0)))
        stages.append(prediction)
    return np.array(curve), np.array(stages)


def refitted_errors(X, y, splits, sigma0, mu, n_levels):
    """Return the held-out errors, (levels, test rows), of one real fit per split."""
    errors = [
        y[test] - pyramid(X[train], y[train], X[test], sigma0, mu, n_levels)[1]
        for train, test in splits
    ]
    return np.concatenate(errors, axis=1)


def places(squared, k):
    """Return each column's part in its row's k nearest, where equal distances share."""
    squared = squared.round(9)
    last = np.sort(squared, axis=1)[:, k - 1 : k]
    is_nearer, is_tied = squared < last, squared == last
    free = k - is_nearer.sum(axis=1, keepdims=True)
    return is_nearer + is_tied * free / is_tied.sum(axis=1, keepdims=True)


def markov(weights, alpha):
    """Return the transition matrix and its stationary distribution."""
    density = weights.sum(axis=1) ** alpha
    weights = weights / np.outer(density, density)
    degrees = weights.sum(axis=1)
    return weights / degrees[:, None], degrees / degrees.sum()


def affinity(X, sigma):
    return np.exp(-cdist(X, X, "sqeuclidean") / (2 * sigma**2))


def noisy_wave(n_rows, n_features, seed=0):
    """Return rows near a plane, a target on them, and new rows."""
    rng = np.random.default_rng(seed)
    flat = rng.normal(size=(n_rows + 40, 2))
    X = flat @ rng.normal(size=(2, n_features)) + 0.1 * rng.normal(size=(len(flat), n_features))
    X /= np.sqrt(n_features)
    y = np.sin(2 * flat[:, 0]) + flat[:, 1] + 0.1 * rng.normal(size=len(flat))
    return X[:n_rows], y[:n_rows], X[n_rows:]


def rmse(a, b):
    return np.sqrt(np.mean((a - b) ** 2))
