"""Turn a fitted model into a JSON tree with a list of arrays, and back.

None, booleans, integers, finite floats, strings and lists stand for themselves. Every other
value is a JSON object with one key, which says what it is.
"""

import inspect
import math
from collections import UserList
from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import sklearn
from scipy import sparse

from alpframe.storage import steps
from alpframe.storage.classes import is_listed_step_part, stored_name
from alpframe.storage.migrations import migrated

# What a step's ``dtype`` parameter may be.
_KINDS: list[type] = [bool, int, float, str, object, np.number, *np.sctypeDict.values()]
_TYPES = {f"{kind.__module__}.{kind.__name__}": kind for kind in _KINDS}


class Encoder:
    """Builds the tree, and collects the arrays and class names to which it refers."""

    def __init__(self) -> None:
        self.arrays: list[np.ndarray] = []
        self.classes: dict[str, Any] = {}
        self._positions: dict[Hashable, int] = {}

    def encode(self, value: Any, where: str = "model") -> Any:
        """Return the tree of ``value``; ``where`` is its attribute path, for error messages."""
        kind = type(value)
        if value is None or kind in (bool, int, str):
            return value
        if kind is float:
            return value if math.isfinite(value) else {"float": str(value)}
        if kind in (list, tuple):
            items = [self.encode(item, f"{where}[{i}]") for i, item in enumerate(value)]
            return items if kind is list else {"tuple": items}
        if kind is dict:
            pairs = value.items()
            return {"dict": [[self.encode(k), self.encode(v, f"{where}.{k}")] for k, v in pairs]}
        if isinstance(value, np.generic):
            return {"scalar": self.encode(np.asarray(value), where)}
        if kind in (np.ndarray, np.memmap):
            return self._array(value, where)
        if isinstance(value, Path):
            return {"path": value.as_posix()}
        if kind is np.random.RandomState:
            return {"random_state": self.encode(value.get_state())}
        if sparse.issparse(value):
            csr = value.tocsr()
            parts = self.encode([csr.data, csr.indices, csr.indptr, csr.shape])
            return {"sparse": [value.format, sparse.isspmatrix(value), *parts]}
        tree = self._parameter(value, where)
        return self._object(value, where) if tree is None else tree

    def _parameter(self, value: Any, where: str) -> Any:
        """Return the tree of what scikit-learn's steps and distances add to plain values."""
        if isinstance(value, np.dtype) and not value.fields:
            return {"dtype": value.str}
        if isinstance(value, type) and value in _KINDS:
            return {"type": f"{value.__module__}.{value.__name__}"}
        if isinstance(value, slice):
            return {"slice": self.encode([value.start, value.stop, value.step], where)}
        if inspect.isroutine(value) or isinstance(value, np.ufunc):
            return {"function": self._name(value, where)}
        library = type(value).__module__.partition(".")[0]
        if library == "sklearn" and isinstance(value, UserList):  # columns, as 1.6 holds them
            return self.encode(value.data, where)
        if library == "pandas" and type(value).__name__ == "Index":
            return self.encode(value.to_numpy(), where)
        return None

    def _array(self, array: np.ndarray, where: str) -> Any:
        if array.dtype.hasobject:
            return {"object_array": [array.shape, self.encode(array.ravel().tolist(), where)]}
        # An embedder and its extender share the training rows, or views of them: store them once.
        memory = array.ctypes.data, array.shape, array.strides, array.dtype
        if memory not in self._positions:
            self._positions[memory] = len(self.arrays)
            self.arrays.append(array)
        return {"array": self._positions[memory]}

    def _object(self, value: Any, where: str) -> Any:
        name, state = self._name(type(value), where), value.__getstate__() or {}
        if not is_listed_step_part(name):
            return {"object": [name, self.encode(state, where)]}
        state = {key: x for key, x in state.items() if key != "_sklearn_version"}
        tree = self.encode(steps.without_cache(state), where)
        sample = None if hasattr(value, "steps") else steps.sample_of(value)
        return {"step": [name, tree, sklearn.__version__, self.encode(sample, where)]}

    def _name(self, part: Any, where: str) -> str:
        try:
            name = stored_name(part)
        except TypeError as error:
            raise ValueError(
                f"The model cannot be saved: at {where}, {error}. A model file holds only "
                "numbers, text, lists, dicts, arrays, registered classes and scikit-learn's "
                "common preprocessing steps."
            ) from None
        self.classes[name] = part
        return name


def decode(tree: Any, arrays: Sequence[np.ndarray], classes: Mapping[str, Any]) -> Any:
    """Rebuild the value behind ``tree``, making objects of ``classes`` only."""

    def build(node: Any) -> Any:
        match node:
            case None | bool() | int() | float() | str():
                return node
            case list():
                return [build(item) for item in node]
            case {"float": str(text)}:
                return float(text)
            case {"tuple": list(items)}:
                return tuple(build(items))
            case {"dict": list(pairs)}:
                return dict(build(pairs))
            case {"scalar": array}:
                return build(array)[()]
            case {"array": int(position)}:
                return arrays[position]
            case {"object_array": [shape, list(items)]}:
                return np.fromiter(build(items), dtype=object).reshape(shape)
            case {"path": str(text)}:
                return Path(text)
            case {"random_state": state}:
                generator = np.random.RandomState()
                generator.set_state(build(state))
                return generator
            case {"sparse": list(parts)}:
                return _sparse(*build(parts))
            case {"object": [str(name), state]} if not is_listed_step_part(name):
                return _instance(*migrated(name, classes[name], build(state)))
            case {"step": [str(name), state, str(saved_by), sample]} if is_listed_step_part(name):
                cls, attributes = migrated(name, classes[name], build(state))
                step = _blank(cls)
                vars(step).update(steps.without_cache(attributes))
                if not hasattr(step, "steps"):
                    steps.confirm(step, saved_by, build(sample) if _is_inert(state) else None)
                return step
            case {"dtype": str(code)}:
                return np.dtype(code)
            case {"type": str(name)}:
                return _TYPES[name]
            case {"slice": list(bounds)}:
                return slice(*build(bounds))
            case {"function": str(name)} if not isinstance(classes[name], type):
                return classes[name]
        raise ValueError(f"unknown entry {str(node)[:40]}")

    return build(tree)


def _is_inert(node: Any) -> bool:
    """Tell whether a tree holds no estimator or plugin, whose code could do anything."""
    match node:
        case {"object": _}:
            return False
        case {"function": str(name)}:
            return is_listed_step_part(name)
        case dict():
            return all(map(_is_inert, node.values()))
        case list():
            return all(map(_is_inert, node))
    return True


def _sparse(layout: str, is_matrix: bool, data: Any, indices: Any, indptr: Any, shape: Any) -> Any:
    container = sparse.csr_matrix if is_matrix else sparse.csr_array
    matrix = container((data, indices, indptr), shape=shape)
    matrix.check_format(full_check=True)
    return matrix.asformat(layout)


def _blank(cls: type) -> Any:
    instance: Any = object.__new__(cls)
    if hasattr(instance, "get_params"):
        # A parameter that was added after the file was written takes its default.
        for name, parameter in inspect.signature(cls).parameters.items():
            if parameter.default is not parameter.empty:
                vars(instance)[name] = parameter.default
    return instance


def _instance(cls: type, state: Any) -> Any:
    instance = _blank(cls)
    if hasattr(instance, "__setstate__"):
        instance.__setstate__(state)
    else:
        vars(instance).update(state)
    return instance
