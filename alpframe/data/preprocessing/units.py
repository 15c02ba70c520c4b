"""Judge whether numeric columns share a unit, so that a map should not standardise them.

Standardising such columns lifts the quiet ones, which are mostly noise, to the level of the
informative ones. Leaving mixed units alone lets the column with the largest numbers decide.

These are rules of thumb on a sample X of (rows, varying columns), and no published method. The run
reports the verdict, and ``data.standardize`` overrules it. Any one fraction or limit in a rule can
move by a fifth without changing the verdict on the 18 tables of tests/data/test_maps.py.
"""

import re
from typing import Any

import numpy as np
from scipy import sparse

RAW_COUNTS = "they look like raw counts"
_SAMPLE_VALUES, _SAMPLE_ROWS = 2_000_000, 5000  # these bound the time
_MANY = 500  # columns; so many seldom come from more than one instrument
_AXIS = re.compile(
    r"(x_)?(pca?|umap|t-?sne|dc|diffmap|dim|comp(onent)?|coord(inate)?)[-_. ]?\d+"
    r"|((pos|coord)[a-z]*[-_. ]?)?[xyz]|lat(itude)?|lon(g|gitude)?|lng|easting|northing",
    re.IGNORECASE,
)


def shared_unit(values: Any, names: list[str]) -> str | None:
    """Return a sign that the columns of a dense or sparse matrix share a unit, or None."""
    n_rows = min(values.shape[0], _SAMPLE_ROWS, max(100, _SAMPLE_VALUES // values.shape[1]))
    rows = np.random.default_rng(0).choice(values.shape[0], n_rows, replace=False)
    sample = values[rows].toarray() if sparse.issparse(values) else values[rows]
    X = sample[:, np.ptp(sample, axis=0) > 0]
    if X.shape[1] < 2:
        return None
    signs = {
        "they look like principal components": _are_components,
        "they look like pixels": _are_pixels,
        RAW_COUNTS: _are_counts,
        "they look like a spectrum or a curve": _is_curve,
        "they look like an expression matrix": _is_expression,
        "they span much the same values": _span_alike,
    }
    if sign := next((sign for sign, test in signs.items() if test(X)), None):
        return sign
    # x, y and z also name any three variables, so their spreads must not be worlds apart.
    spread = X.std(axis=0)
    plausible = spread.max() < 30 * spread.min() or len(names[0]) > 1
    return "they are named as axes" if plausible and all(map(_AXIS.fullmatch, names)) else None


def _are_components(X: np.ndarray) -> bool:
    """Centred and uncorrelated, with falling variance; a subset of the rows is nearly so."""
    n_rows, width = X.shape
    spread, slack = X.std(axis=0), 0.1 + 2 / np.sqrt(n_rows)
    if width < 3 or np.mean(np.abs(X.mean(axis=0)) < 2 * slack * spread) < 0.9:
        return False
    falling = np.mean(spread[1:] < (1 + slack) * np.minimum.accumulate(spread)[:-1]) > 0.9
    return falling and np.median(np.abs(_correlations(X))) < slack and spread[0] > 1.2 * spread[-1]


def _are_pixels(X: np.ndarray) -> bool:
    """Many columns run from the same black to the same white, with greys between."""
    full = (X.min(axis=0) == X.min()) & (X.max(axis=0) == X.max())
    return X.shape[1] >= 16 and full.mean() > 0.3 and len(np.unique(X[:100, full])) > 10


def _are_counts(X: np.ndarray) -> bool:
    """Whole numbers that vary at least as Poisson counts do, which years and ratings do not."""
    if X.shape[1] < 10 or X.min() < 0 or X.max() < 2 or (X % 1).any():
        return False
    if X.shape[1] < _MANY and X.max() > 1000 * np.median(X.max(axis=0)):
        return False  # sums of money beside yes-or-no columns
    return np.mean(X.var(axis=0) > 0.5 * X.mean(axis=0)) > 0.98


def _is_curve(X: np.ndarray) -> bool:
    """Each column follows its neighbour closely, in shape and in size."""
    if X.shape[1] < 8:
        return False
    steps = np.abs(np.diff(np.log(X.std(axis=0))))
    return np.median(_correlations(X)) > 0.9 and np.quantile(steps, 0.95) < 0.7


def _is_expression(X: np.ndarray) -> bool:
    """No value is negative, and the columns are very many, or many amounts that start near zero."""
    if X.shape[1] < 100 or X.min() < 0:
        return False
    amounts = (X.min(axis=0) < 0.1 * X.max(axis=0)) & ~_are_flags(X)
    return X.shape[1] >= _MANY or amounts.mean() > 0.8


def _span_alike(X: np.ndarray) -> bool:
    """The ranges overlap and are of like length. Among many columns a few may be quiet."""
    if 0.2 < _are_flags(X).mean() < 1:
        return False
    low, high = X.min(axis=0), X.max(axis=0)
    few = X.shape[1] < 8
    lengths, quiet = high - low, 0 if few else 0.2
    overlap = np.quantile(low, 1 - quiet / 2) < np.quantile(high, quiet / 2)
    reach = 3 if few else 4 + np.log2(X.shape[1] / 8)
    return overlap and lengths.max() < reach * np.quantile(lengths, quiet)


def _are_flags(X: np.ndarray) -> np.ndarray:
    return ((X == 0) | (X == 1)).all(axis=0)


def _correlations(X: np.ndarray) -> np.ndarray:
    """Return each column's correlation with the next."""
    Z = (X - X.mean(axis=0)) / X.std(axis=0)
    return (Z[:, 1:] * Z[:, :-1]).mean(axis=0)
