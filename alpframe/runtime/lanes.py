"""Sixteen numbers as one value in compiled code, where numba would not keep them in registers.

A graph times sixteen vectors takes a quarter of SciPy's time this way, and a fifth of plain numba's
(``experiments.own_numerics``).
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.extending import models, register_model

from alpframe.runtime.types import Array

WIDTH = 16

_CACHE_LINE = 64
_FUSABLE = ("contract",)

# Callers pass no typing context, which numba's own annotations would have them do.
intrinsic: Any = extending.intrinsic


def zeros(n_rows: int, dtype: Any) -> Array:
    """Return ``WIDTH`` columns whose rows each start a cache line, which halves the lines read."""
    size = n_rows * WIDTH * np.dtype(dtype).itemsize
    raw = np.zeros(size + _CACHE_LINE, dtype=np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(n_rows, WIDTH)


class _Lanes(types.Type):
    def __init__(self, dtype: types.Type) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        number = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(number, WIDTH))


def _row_address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array = signature.args[0]
    assert array.layout == "C"
    first = context.make_array(array)(context, builder, args[0]).data
    row = context.get_value_type(_Lanes(array.dtype))
    return builder.gep(builder.bitcast(first, row.as_pointer()), [args[1]])


def _in_every_lane(builder: Any, number: Any) -> Any:
    index = ir.IntType(32)
    first = builder.insert_element(ir.VectorType(number.type, WIDTH)(None), number, index(0))
    return builder.shuffle_vector(first, first, ir.VectorType(index, WIDTH)(None))


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """Read a row of a contiguous array, as if it had ``WIDTH`` columns."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_row_address(context, builder, signature, args), align=4)

    return _Lanes(array.dtype)(array, types.intp), emit


@intrinsic
def store(_: Any, array: Any, row: Any, lanes: Any) -> Any:
    """Write a row of a contiguous array, as if it had ``WIDTH`` columns."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _row_address(context, builder, signature, args), align=4)

    return types.void(array, types.intp, _Lanes(array.dtype)), emit


@intrinsic
def product(_: Any, left: Any, right: Any) -> Any:
    """Multiply lane by lane."""
    return left(left, left), lambda _, builder, __, args: builder.fmul(*args, flags=_FUSABLE)


@intrinsic
def add_multiple(_: Any, total: Any, factor: Any, lanes: Any) -> Any:
    """Return ``total + factor * lanes``, for one number ``factor``."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        factors = _in_every_lane(builder, args[1])
        return builder.fadd(args[0], builder.fmul(factors, args[2], flags=_FUSABLE), flags=_FUSABLE)

    return total(total, total.dtype, total), emit


@intrinsic
def at_most(_: Any, lanes: Any, limit: Any) -> Any:
    """Return a bit for each lane that does not exceed ``limit``, the first lane's lowest."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        truths = builder.fcmp_ordered("<=", args[0], _in_every_lane(builder, args[1]))
        return builder.zext(builder.bitcast(truths, ir.IntType(WIDTH)), ir.IntType(64))

    return types.int64(lanes, lanes.dtype), emit


@intrinsic
def first_lane(_: Any, bits: Any) -> Any:
    """Return the place of the lowest bit that is set."""
    return bits(bits), lambda _, builder, __, args: builder.cttz(args[0], ir.IntType(1)(0))


@intrinsic
def prefetch(_: Any, array: Any, row: Any) -> Any:
    """Ask for a row from memory, without waiting for it."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        word, address = ir.IntType(32), ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [address, word, word, word])
        fetch = builder.module.declare_intrinsic("llvm.prefetch", [address], kind)
        start = builder.bitcast(_row_address(context, builder, signature, args), address)
        builder.call(fetch, [start, word(0), word(3), word(1)])  # to read, for long, as data

    return types.void(array, types.intp), emit
