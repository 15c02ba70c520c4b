from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import pytest

from alpframe.running.config.schema import checked, defaults_of, keys_of

if TYPE_CHECKING:
    from decimal import Decimal


def component(
    width: float | Literal["auto"] = "auto",
    depth: int | None = None,
    shape: tuple[int, ...] = (1, 2),
    label: str = "a",
    folder: Path = Path("here"),
    price: Decimal | None = None,
    free=0,
    function=len,
): ...


@pytest.mark.parametrize(
    ("key", "given", "expected"),
    [
        ("width", "auto", "auto"),
        ("width", 2, 2.0),
        ("depth", 1e3, 1000),
        ("depth", None, None),
        ("shape", [3], (3,)),
        ("shape", [1, 2], (1, 2)),
        ("label", 2024, "2024"),
        ("folder", "there", Path("there")),
        ("price", 3, 3),
        ("free", [1, "b"], [1, "b"]),
    ],
)
def test_values_arrive_in_their_declared_type(key, given, expected):
    value = checked("g", {key: given}, keys_of(component))[key]
    assert (value, type(value)) == (expected, type(expected))


@pytest.mark.parametrize(
    ("key", "given", "expected"),
    [
        ("width", "wide", "a number or 'auto'"),
        ("width", None, "a number or 'auto'"),
        ("depth", 1.5, "a whole number or null"),
        ("depth", True, "a whole number or null"),
        ("shape", [1, "b"], r"a list \(each a whole number\)"),
        ("label", [], "text"),
    ],
)
def test_a_wrong_type_names_the_right_ones(key, given, expected):
    with pytest.raises(ValueError, match=f"g.{key} must be {expected}, not"):
        checked("g", {key: given}, keys_of(component))


def test_only_defaults_that_yaml_can_hold_are_shown():
    @dataclass
    class Options:
        needed: int
        names: list[str] = field(default_factory=list)

    assert defaults_of(keys_of(Options)) == {"needed": "???", "names": []}
    assert "function" not in defaults_of(keys_of(component))
