"""Which of a component's parameters hold other components.

The name says that one may: ``extender``, ``kernel``, ``members``. A plugin can mean something else
by such a name, and then its default or its annotation says so.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from omegaconf import MISSING

from alpframe.kernels import Kernel
from alpframe.registry import available, unknown_name
from alpframe.running.config.nesting import kind_named
from alpframe.running.config.schema import Key, is_plain, leaf_types


class Slot(NamedTuple):
    """A parameter that holds a component, or a list of them."""

    kind: str
    is_list: bool
    takes_instances: bool
    """False if it is annotated as text."""
    is_certain: bool
    """Whether a name that is not registered must be a mistake."""

    def names(self, key: str, value: Any) -> dict[str, str]:
        """Return the names in a value, by label; none if it is for the component to judge."""
        pairs, known = listed(value if self.is_list or value is None else [("", value)]), {}
        for label, name in pairs:
            if not isinstance(name, str | int | float | list):  # a default, and an instance
                return {}
            if name not in available(self.kind):
                problem = f"{key}: {unknown_name(self.kind, name, available(self.kind))}"
            elif label in known or "." in label:
                problem = (
                    f"{key}: each entry needs a label of its own, without dots, and {label!r} "
                    f"is none. Write [label,name], as in [{name},[other,{name}]]."
                )
            else:
                known[label] = str(name)
                continue
            if self.is_certain:
                raise ValueError(problem)
            return {}
        return known


EXTENDERS = Slot("extender", is_list=True, takes_instances=True, is_certain=True)


def slot_of(parameter: str, key: Key) -> Slot | None:
    """Describe a parameter, or return None if it holds no component."""
    if not (kind := kind_named(parameter)):
        return None
    is_list, types = parameter != kind, leaf_types(key.annotation)
    if key.default is None or key.default is MISSING:
        usual = []
    else:
        usual = [held for _, held in listed(key.default)] if is_list else [key.default]
    if not all(_is_component(kind, each) for each in usual):
        return None
    if is_list and len(dict(listed(key.default))) < len(usual):  # its keys could not be told apart
        return None
    classes = [each for each in types if not is_plain(each)]
    if not classes and str not in types:
        return None
    # A released plugin may well have stop="auto", from before there was such a kind.
    is_certain = bool(classes and usual) and (kind == "extender" or Any not in classes)
    return Slot(kind, is_list, bool(classes), is_certain)


def takes_our_kernel(component: Callable[..., Any], key: Key) -> bool:
    """Tell alpframe's kernels from others, as in ``SVR(kernel="rbf")`` or ``kernel=3``."""
    if getattr(component.__init__, "__module__", "").startswith("sklearn."):
        return False  # its Gaussian process has kernel=None, and no annotation
    if isinstance(key.default, Kernel):
        return True
    is_named = isinstance(key.default, str) and key.default in available("kernel")
    if not (is_named or key.default is None or key.default is MISSING):
        return False
    types = leaf_types(key.annotation)
    return any(map(_admits_kernels, types)) or (is_named and types == {str, type(None)})


def listed(value: Any) -> list[tuple[str, Any]]:
    """Return the label and the content of each entry of a list of components, or of a lone one."""
    if value is None:
        return []
    entries = value if isinstance(value, list | tuple) else [value]
    pairs = [x if isinstance(x, list | tuple) and len(x) == 2 else (x, x) for x in entries]
    return [(str(label), held) for label, held in pairs]


def _is_component(kind: str, value: Any) -> bool:
    return value in available(kind) if isinstance(value, str) else hasattr(value, "get_params")


def _admits_kernels(annotation: Any) -> bool:
    if annotation is Any:
        return True
    return annotation in Kernel.__mro__ or Kernel in getattr(annotation, "__mro__", ())
