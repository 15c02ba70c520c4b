"""What the registry asks of a dataset."""

from inspect import signature
from typing import Any

from alpframe.registry.contracts import keyword_problem

# A dataset's own parameter wins over any other key that datasets share.
RESERVED_KEYS = (
    *("split", "test_size", "standardize", "clip"),
    *("missing", "text", "dates", "date_format", "constant", "duplicates"),
)


def problem(name: str, factory: Any) -> str | None:
    """Say why ``factory`` cannot be a dataset, or return None."""
    for key in signature(factory).parameters:
        if key in RESERVED_KEYS:
            return f"every dataset already has data.{key}, so rename that parameter"
    return keyword_problem(factory)
