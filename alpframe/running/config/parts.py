"""A chosen component with its keys, and the components inside it with theirs."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from alpframe.registry import available, unknown_name
from alpframe.running.config import choices
from alpframe.running.config.groups import GROUPS, NAME, WRAP
from alpframe.running.config.nesting import below, spread, under
from alpframe.running.config.schema import Key, UnknownKeyError, checked, defaults_of
from alpframe.running.config.slots import EXTENDERS, Slot, slot_of

_DEEPEST = 24  # dots in a key; only a component that holds itself by default gets so far


@dataclass
class Part:
    """One component of a job. Only names are checked before its values are asked for."""

    kind: str
    name: str
    key: str
    """Its keys begin with this, as in ``extender.members.alp``."""
    given: Mapping[str, Any]
    """The config's values below ``key``."""
    base: "Part | None" = None
    """The part whose values it has, where none is given."""
    usual_extender: "Part | None" = None
    """For an embedder, the extender group: what it holds unless a key names another."""
    is_listed: bool = False
    is_wrapper: bool = False
    """Whether its extender comes from ``wrap``, and so is no key."""

    def __str__(self) -> str:
        return self.key if self.is_listed else f"{self.key}={self.name}"

    @cached_property
    def filled(self) -> set[str]:
        """The parameters that other groups and top-level keys set."""
        return choices.filled_parameters(self.kind, self.name)

    @cached_property
    def keys(self) -> dict[str, Key]:
        """Its own keys."""
        read = choices.all_keys if self.key in GROUPS else choices.signature_keys
        keys = read(self.kind, self.name)
        return {k: key for k, key in keys.items() if not (self.is_wrapper and k == "extender")}

    @cached_property
    def slots(self) -> dict[str, Slot]:
        """The parameters that hold components."""
        if self.kind in ("task", "data"):
            return {}
        found = {name: slot for name, key in self.keys.items() if (slot := slot_of(name, key))}
        if self.usual_extender and "extender" in found:
            found["extender"] = EXTENDERS._replace(is_list=False)
        return found

    @cached_property
    def inner(self) -> dict[str, "Part"]:
        """The parts directly inside, by their places: ``extender``, or ``members.alp``."""
        if self.key.count(".") > _DEEPEST:
            raise ValueError(f"The {self.kind} {self.name!r} holds itself without end.")
        found, bases = {}, dict(self.base.inner) if self.base else {}
        for parameter, slot in self.slots.items():
            value = self.value(parameter)
            if self.usual_extender and parameter == "extender":
                bases[parameter], value = self.usual_extender, value or self.usual_extender.name
            for label, name in slot.names(f"{self.key}.{parameter}", value).items():
                place = f"{parameter}.{label}" if slot.is_list else parameter
                given = below(spread(self._given, place), place)
                base = bases[place] if place in bases and bases[place].name == name else None
                if choices.has_keys(slot.kind, name):
                    key = f"{self.key}.{place}"
                    found[place] = Part(slot.kind, name, key, given, base, is_listed=slot.is_list)
        return found

    @cached_property
    def own_values(self) -> dict[str, Any]:
        """The checked values of its own keys, with those that it has from its base."""
        values, keys = _outside(self.inner, self._given, self.keys), dict(self.keys)
        if choices.takes_any_key(self.kind, self.name):
            added = [key for key in values if key not in {*keys, *self.filled} and "." not in key]
            keys |= dict.fromkeys(added, Key(Any, None))
        for key in values:
            if key not in keys:
                raise _unknown(str(self), f"{self.key}.{key}", values[key], self.walk())
        if not self.base:
            return checked(self.key, values, keys)
        return self.base.own_values | checked(self.key, values, {key: keys[key] for key in values})

    @property
    def is_unchanged(self) -> bool:
        """Whether it is what its name alone would make, but for the `filled` parameters."""
        return all(
            key in part.keys and value is part.keys[key].default
            for part in self.walk()
            for key, value in part.own_values.items()
        )

    def value(self, parameter: str) -> Any:
        """Return one value as it stands, unchecked."""
        if parameter in self._given:
            return self._given[parameter]
        return self.base.value(parameter) if self.base else self.keys[parameter].default

    def values(self) -> dict[str, Any]:
        """Check and return the keys at every depth, less those that come from a base."""
        found = {k: x for k, x in self.own_values.items() if not self.base or k in self._given}
        for place, part in self.inner.items():
            found |= under(place, part.values())
        return found

    def defaults(self) -> dict[str, Any]:
        """Return the defaults of the keys at every depth, less those that come from a base."""
        found = {} if self.base else defaults_of(self.keys)
        for place, part in self.inner.items():
            found |= under(place, part.defaults())
        return found

    def walk(self) -> Iterator["Part"]:
        """Yield it and all that is inside it."""
        yield self
        for part in self.inner.values():
            yield from part.walk()

    def to_build(self) -> dict[str, "Part"]:
        """Return the inner parts that it gets as instances. For the others a name is enough."""
        return {
            place: part
            for place, part in self.inner.items()
            if (self.usual_extender and place == "extender")
            or (self.slots[place.partition(".")[0]].takes_instances and part._is_filled)
            or not part.is_unchanged
        }

    def takes_kernel(self) -> bool:
        """Tell whether the kernel group reaches it, or a part inside."""
        return "kernel" in self.filled or any(x.takes_kernel() for x in self.to_build().values())

    def title(self) -> str:
        """Name it with the extenders that it holds, as in ``conformal(nn)``."""
        inside = [part.title() for part in self.inner.values() if part.kind == "extender"]
        return f"{self.name}({','.join(inside)})" if inside else self.name

    @property
    def _is_filled(self) -> bool:
        return any(part.filled for part in self.walk())

    @cached_property
    def _given(self) -> dict[str, Any]:
        given = dict(self.given)
        for key, value in self.given.items():
            if key in self.slots or (isinstance(value, dict) and NAME in value):
                given = spread(given, key)
        for key, slot in self.slots.items():
            if slot.is_list and slot.takes_instances and given.get(key) in available(slot.kind):
                given[key] = [given[key]]
        return given


def wrappers(names: Any, given: Mapping[str, Any]) -> list[Part]:
    """Return the parts that ``wrap`` names, innermost first. ``given`` are the keys below it."""
    parts = {}
    for label, name in EXTENDERS.names(WRAP, names).items():
        if not choices.holds_extender("extender", name):
            raise ValueError(
                f"{WRAP}={name}: {name} has no parameter `extender` that could hold another "
                "extender. Choose a wrapper, such as conformal or learned_metric."
            )
        own = below(spread(given, label), label)
        parts[label] = Part(
            "extender", name, f"{WRAP}.{label}", own, is_listed=True, is_wrapper=True
        )
    for key, value in _outside(parts, given).items():
        owner = f"{WRAP}={','.join(parts) or 'null'}"
        raise _unknown(owner, f"{WRAP}.{key}", value, parts.values())
    return [*parts.values()]


def _outside(
    places: Iterable[str], values: Mapping[str, Any], own: Iterable[str] = ()
) -> dict[str, Any]:
    """Return the values that belong to none of the parts in these places."""
    for place in set(places) - set(own):
        values = spread(values, place)
    starts = tuple(f"{place}." for place in places)
    return {key: value for key, value in values.items() if not key.startswith(starts)}


def _unknown(owner: str, key: str, value: Any, parts: Iterable[Part]) -> UnknownKeyError:
    typed = key
    while isinstance(value, dict) and value and NAME not in value:
        inner, value = next(iter(value.items()))
        typed += f".{inner}"
    if known := [f"{part.key}.{name}" for part in parts for name in part.keys]:
        return UnknownKeyError(f"{owner}: {unknown_name('key', typed, known)}", key)
    return UnknownKeyError(f"Unknown key {typed!r}: {owner} has no keys.", key)
