"""Test functions for emulators, as Surjanovic and Bingham's virtual library defines them."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import qmc

from alpframe.data.dataset import Dataset
from alpframe.data.datasets.synthetic import check_sample
from alpframe.registry import unknown_name

_TEST_ROWS = 2000


def _borehole(rw: Any, r: Any, Tu: Any, Hu: Any, Tl: Any, Hl: Any, L: Any, Kw: Any) -> Any:
    reach = np.log(r / rw)
    return 2 * np.pi * Tu * (Hu - Hl) / (reach + 2 * L * Tu / (rw**2 * Kw) + reach * Tu / Tl)


def _branin(x1: Any, x2: Any) -> Any:
    valley = x2 - 1.275 * (x1 / np.pi) ** 2 + 5 * x1 / np.pi - 6
    return valley**2 + (10 - 1.25 / np.pi) * np.cos(x1) + 10


def _friedman(x1: Any, x2: Any, x3: Any, x4: Any, x5: Any) -> Any:
    return 10 * (np.sin(np.pi * x1 * x2) + 2 * (x3 - 0.5) ** 2 + x4 + x5 / 2)


def _ishigami(x1: Any, x2: Any, x3: Any) -> Any:
    return np.sin(x1) + 7 * np.sin(x2) ** 2 + x3**4 * np.sin(x1) / 10


def _otl_circuit(Rb1: Any, Rb2: Any, Rf: Any, Rc1: Any, Rc2: Any, beta: Any) -> Any:
    base, gain = 12 * Rb2 / (Rb1 + Rb2), beta * (Rc2 + 9)
    return ((base + 0.74) * gain + 11.35 * Rf + 0.74 * Rf * gain / Rc1) / (gain + Rf)


def _piston(M: Any, S: Any, V0: Any, k: Any, P0: Any, Ta: Any, T0: Any) -> Any:
    force, gas = P0 * S + 19.62 * M - k * V0 / S, P0 * V0 * Ta / T0
    volume = S / (2 * k) * (np.sqrt(force**2 + 4 * k * gas) - force)
    return 2 * np.pi * np.sqrt(M / (k + gas * (S / volume) ** 2))


def _sobol_g(**x: Any) -> Any:
    pairs = zip(x.values(), (0, 1, 4.5, 9), strict=True)
    return np.prod([(np.abs(4 * value - 2) + a) / (1 + a) for value, a in pairs], axis=0)


def _cube(count: int, low: float = 0, high: float = 1) -> dict[str, tuple[float, float]]:
    return {f"x{number + 1}": (low, high) for number in range(count)}


FUNCTIONS: dict[str, tuple[Callable[..., Any], dict[str, Any]]] = {
    "borehole": (
        _borehole,
        {"rw": (0.05, 0.15), "r": (100, 50_000), "Tu": (63_070, 115_600), "Hu": (990, 1110)}
        | {"Tl": (63.1, 116), "Hl": (700, 820), "L": (1120, 1680), "Kw": (9855, 12_045)},
    ),
    "branin": (_branin, {"x1": (-5, 10), "x2": (0, 15)}),
    "friedman": (_friedman, _cube(5)),
    "ishigami": (_ishigami, _cube(3, -np.pi, np.pi)),
    "otl_circuit": (
        _otl_circuit,
        {"Rb1": (50, 150), "Rb2": (25, 70), "Rf": (0.5, 3), "Rc1": (1.2, 2.5)}
        | {"Rc2": (0.25, 1.2), "beta": (50, 300)},
    ),
    "piston": (
        _piston,
        {"M": (30, 60), "S": (0.005, 0.02), "V0": (0.002, 0.01), "k": (1000, 5000)}
        | {"P0": (90_000, 110_000), "Ta": (290, 296), "T0": (340, 360)},
    ),
    "sobol_g": (_sobol_g, _cube(4)),
}


def simulate(name: str, n_samples: int, noise: float, seed: int) -> Dataset:
    """Return a function's values on a Latin hypercube, and then on the test rows."""
    if name not in FUNCTIONS:
        raise ValueError(unknown_name("data.function", name, FUNCTIONS))
    check_sample(n_samples, noise)
    (function, ranges), rng = FUNCTIONS[name], np.random.default_rng(seed)
    tested, draws = rng.uniform(size=(_TEST_ROWS, len(ranges))), rng.normal(size=_TEST_ROWS)
    unit = np.vstack([qmc.LatinHypercube(len(ranges), seed=seed).random(n_samples), tested])
    X = pd.DataFrame(qmc.scale(unit, *np.transpose([*ranges.values()])), columns=[*ranges])
    y = function(**{column: X[column].to_numpy() for column in X})
    y += noise * y[n_samples:].std() * np.r_[rng.normal(size=n_samples), draws]
    return Dataset(X=X, y=pd.Series(y, name=name), test_rows=np.arange(n_samples, len(y)))
