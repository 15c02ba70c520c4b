"""The sample data and the rules that several checks share."""

import pickle
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from sklearn.base import clone

from alpframe.registry import create, name_of
from alpframe.storage import load, save


def require(holds: Any, subject: object, rule: str) -> None:
    """Raise ``AssertionError`` with the rule, also under ``python -O``."""
    if not holds:
        raise AssertionError(f"{subject} {rule}.")


def instance(kind: str, component: Any) -> Any:
    """Return a seeded, unfitted copy of a component that is given as name, class or instance."""
    if isinstance(component, str):
        component = create(kind, component)
    elif isinstance(component, type):
        component = component()
    try:
        copy = clone(component)
    except (AttributeError, RuntimeError, TypeError) as error:
        raise AssertionError(
            f"{type(component).__name__} must store each argument of __init__ unchanged under its "
            f"own name ({error})."
        ) from error
    seeds = [key for key in copy.get_params() if key.endswith("random_state")]
    return copy.set_params(**dict.fromkeys(seeds, 0))


def sample() -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return training and test rows on a curved sheet, each with a smooth target."""
    u, v = np.random.default_rng(0).uniform(-1, 1, (2, 200))
    X, y = np.column_stack([2 * u, v, u**2 / 2]), 2 * u + np.sin(2 * v)
    return X[:160], y[:160], X[160:], y[160:]


def close(actual: Any, expected: Any, tolerance: float = 1e-6) -> bool:
    """Tell whether two arrays agree in shape, and in value relative to the larger entries."""
    margin = tolerance * np.abs(expected).max()
    return np.shape(actual) == np.shape(expected) and np.allclose(actual, expected, 0, margin)


def check_copies(fitted: Any, output: Callable[[Any], Any], part: Any, storable: bool) -> None:
    """Require the same output after pickling, as for a worker, and after saving and loading."""
    expected = output(fitted)
    try:
        copy = pickle.loads(pickle.dumps(fitted))
    except (AttributeError, TypeError, pickle.PicklingError) as error:
        raise AssertionError(f"{part} must be picklable for worker processes ({error}).") from error
    require(close(output(copy), expected), part, "must give the same result after pickling")
    if not storable:
        return
    is_registered = name_of(type(part)) or name_of(part)
    require(is_registered, part, "must be registered to be saved; or pass storable=False")
    with TemporaryDirectory() as folder:
        try:
            save(fitted, Path(folder, "model.npz"))
        except ValueError as error:
            raise AssertionError(f"{error} Pass storable=False to accept that.") from error
        loaded = load(Path(folder, "model.npz"))
    require(close(output(loaded), expected), part, "must give the same result once saved")
