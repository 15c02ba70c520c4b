"""Make a source of a file's named arrays: one matrix of features, and columns beside it."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from alpframe.data.readers.matrices import as_columns, matrix_source
from alpframe.data.readers.source import ReadOptions, Source


class Variable(NamedTuple):
    """What is known of an array before it is loaded."""

    shape: tuple[int, ...]
    n_bytes: int

    @classmethod
    def dense(cls, shape: tuple[int, ...], item_size: int = 8) -> "Variable":
        """Describe an array that stores every cell."""
        shape = tuple(map(int, shape))
        return cls(shape, max(8, item_size) * math.prod(shape))


def variables_source(
    variables: Mapping[str, Variable],
    load: Callable[[str], Any],
    options: ReadOptions,
    hint: str = "",
) -> Source:
    """Take one variable as the features, and offer others with as many rows as extras.

    Only the variables that can be of use are loaded. ``hint`` tells of those that cannot be read.
    """
    listed = ", ".join(f"{name} {variable.shape}" for name, variable in variables.items())
    shapes = {name: _shape(name, variables, options) for name in variables}

    def loaded(names: list[str]) -> dict[str, Any]:
        options.check_size(sum(variables[name].n_bytes for name in names))
        return {name: _arranged(load(name), shapes[name], options) for name in names}

    matrices = [name for name, shape in shapes.items() if len(shape) > 1 and all(shape)]
    vectors = [name for name, shape in shapes.items() if len(shape) == 1 and shape[0] > 1]
    if options.variable is None and not matrices and len({shapes[name] for name in vectors}) == 1:
        columns = loaded(vectors)
        fields = [(name, column.dtype) for name, column in columns.items()]
        source = matrix_source(np.rec.fromarrays([*columns.values()], fields), options)
    else:
        name = options.variable or (matrices[0] if len(matrices) == 1 else "X")
        if name not in variables:
            raise ValueError(
                f"Set data.variable to the variable that holds the features: {listed or 'none'}. "
                f"{hint}".strip()
            )
        beside = [
            key
            for key, shape in shapes.items()
            if key != name and shape and shape[:1] == shapes[name][:1]
            if len(shape) == 1 or (len(shape) == 2 and options.purpose.asks_for(key))
        ]
        values = loaded([name, *beside])
        extras: dict[str, Any] = {}
        for key in beside:
            extras |= {} if values[key].dtype.names else as_columns(key, values[key])
        notes = [f"Read the variable {name} of {listed} (data.variable)."] * (len(variables) > 1)
        source = matrix_source(values[name], options, extras=extras, notes=notes)
    source.hint = hint
    return source


def _shape(name: str, variables: Mapping[str, Variable], options: ReadOptions) -> tuple[int, ...]:
    """Return the shape that a variable is given, with a row for each sample."""
    shape = variables[name].shape[:: -1 if options.transpose else 1]
    size = math.prod(shape)
    # MATLAB stores a vector as a row or a column. A row that no other matches is one point.
    alone = sum(math.prod(other.shape) == size for other in variables.values()) == 1
    is_point = alone and name == (options.variable or "X")
    is_vector = len(shape) == 2 and (shape[1] == 1 or (shape[0] == 1 and not is_point))
    return (size,) if is_vector else shape


def _arranged(values: Any, shape: tuple[int, ...], options: ReadOptions) -> Any:
    values = values.T if options.transpose else values
    if len(shape) == 1:
        return (values.toarray() if sparse.issparse(values) else values).ravel()
    return values
