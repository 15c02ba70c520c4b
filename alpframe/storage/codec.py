"""Turn a fitted model into a JSON tree with a list of arrays, and back.

None, booleans, integers, finite floats, strings and lists stand for themselves. Every other
value is a JSON object with one key, which says what it is.
"""

import inspect
import math
from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from alpframe.storage.classes import stored_name


class Encoder:
    """Builds the tree, and collects the arrays and class names to which it refers."""

    def __init__(self) -> None:
        self.arrays: list[np.ndarray] = []
        self.classes: dict[str, type] = {}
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
        return self._object(value, where)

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
        try:
            name = stored_name(type(value))
        except TypeError as error:
            raise ValueError(
                f"The model cannot be saved: at {where}, {error}. A model file holds only "
                "numbers, text, lists, dicts, arrays and registered classes."
            ) from None
        self.classes[name] = type(value)
        return {"object": [name, self.encode(value.__getstate__() or {}, where)]}


def decode(tree: Any, arrays: Sequence[np.ndarray], classes: Mapping[str, type]) -> Any:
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
            case {"object": [str(name), state]}:
                return _instance(classes[name], build(state))
        raise ValueError(f"unknown entry {str(node)[:40]}")

    return build(tree)


def _sparse(layout: str, is_matrix: bool, data: Any, indices: Any, indptr: Any, shape: Any) -> Any:
    container = sparse.csr_matrix if is_matrix else sparse.csr_array
    matrix = container((data, indices, indptr), shape=shape)
    matrix.check_format(full_check=True)
    return matrix.asformat(layout)


def _instance(cls: type, state: Any) -> Any:
    instance: Any = object.__new__(cls)
    if hasattr(instance, "get_params"):
        # A parameter that was added after the file was written takes its default.
        for name, parameter in inspect.signature(cls).parameters.items():
            if parameter.default is not parameter.empty:
                vars(instance)[name] = parameter.default
    if hasattr(instance, "__setstate__"):
        instance.__setstate__(state)
    else:
        vars(instance).update(state)
    return instance
