"""The conformance check for datasets."""

from collections.abc import Callable
from typing import Any

from alpframe.data import DataOptions
from alpframe.data.loading import call_dataset
from alpframe.data.splitting import split_dataset
from alpframe.registry import lookup
from alpframe.testing.common import require


def check_dataset(dataset: str | Callable[..., Any], /, **params: Any) -> None:
    """Check that a dataset can be split and preprocessed, and is the same for the same seed.

    Parameters
    ----------
    dataset : str or function
    **params
        Arguments for the function, such as a path.
    """
    factory = lookup("dataset", dataset) if isinstance(dataset, str) else dataset
    name = getattr(dataset, "__name__", str(dataset))
    try:
        first, again = (
            split_dataset(call_dataset(factory, name, params, seed=0), DataOptions(), seed=0)
            for _ in range(2)
        )
    except ValueError as error:
        raise AssertionError(f"The dataset {name!r} cannot be used: {error}") from error
    subject = f"The dataset {name!r}"
    require(len(first.test_rows), subject, "must leave some rows for testing")
    rule = "must give the same rows each time; draw random numbers from a parameter called seed"
    require(first.digest == again.digest, subject, rule)
