"""Cholesky factors from LAPACK, called without the GIL, which SciPy's own wrappers keep."""

import ctypes
from collections.abc import Callable
from functools import cache

import numpy as np
from numba.extending import get_cython_function_address

from alpframe.runtime.types import Array


def inverse_factor(matrix: Array) -> Array:
    """Return the lower triangular F with FᵀF the inverse of a positive definite matrix.

    Only the matrix's lower triangle is read, and its memory is reused.
    """
    matrix = np.ascontiguousarray(matrix, dtype=np.float64)
    if len(matrix):
        # LAPACK sees the transpose, whose upper triangle is our lower one.
        _call("dpotrf", matrix, b"U")
        _call("dtrtri", matrix, b"U", b"N")
    np.copyto(matrix, 0.0, where=~np.tri(len(matrix), dtype=bool))
    return matrix


def _call(name: str, matrix: Array, *flags: bytes) -> None:
    size, failed = ctypes.byref(ctypes.c_int(len(matrix))), ctypes.c_int(0)
    _routine(name, len(flags) + 4)(*flags, size, matrix.ctypes.data, size, ctypes.byref(failed))
    if failed.value:
        raise np.linalg.LinAlgError("A solved level's system is not positive definite.")


@cache
def _routine(name: str, n_arguments: int) -> Callable[..., None]:
    address = get_cython_function_address("scipy.linalg.cython_lapack", name)
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * n_arguments)(address)
