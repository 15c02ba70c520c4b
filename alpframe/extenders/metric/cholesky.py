"""Cholesky factors from LAPACK and BLAS, called without the GIL, which SciPy's own wrappers keep.

They see the transpose of each array, whose upper triangle is our lower one.
"""

import ctypes
from collections.abc import Callable
from functools import cache

import numpy as np
from numba.extending import get_cython_function_address

from alpframe.runtime.types import Array

Argument = bytes | int | float | Array


def cholesky(matrix: Array) -> Array:
    """Overwrite a positive definite matrix's lower triangle with L, where LLᵀ is the matrix."""
    matrix = np.ascontiguousarray(matrix, dtype=np.float64)
    _lapack("dpotrf", b"U", len(matrix), matrix, len(matrix))
    return matrix


def inverted(factor: Array) -> Array:
    """Return L⁻¹, in the memory of L if that is contiguous."""
    factor = np.ascontiguousarray(factor)
    _lapack("dtrtri", b"U", b"N", len(factor), factor, len(factor))
    np.copyto(factor, 0.0, where=~np.tri(len(factor), dtype=bool))
    return factor


def inverse_factor(matrix: Array) -> Array:
    """Return the lower triangular F with FᵀF the inverse of a matrix, whose memory is reused."""
    return inverted(cholesky(matrix))


def solve_lower(factor: Array, columns: Array, transposed: bool = False) -> Array:
    """Return L⁻¹ or L⁻ᵀ times the columns."""
    out, size = np.array(columns, dtype=np.float64, order="C"), len(factor)
    count, way = out.shape[1], b"T" if transposed else b"N"
    _call("blas", "dtrsm", b"R", b"U", way, b"N", count, size, 1.0, factor, size, out, count)
    return out


def solve_factored(factor: Array, columns: Array) -> Array:
    """Return (LLᵀ)⁻¹ times the columns."""
    return solve_lower(factor, solve_lower(factor, columns), transposed=True)


def gram(columns: Array, count: int) -> Array:
    """Return the first ``count`` rows of CᵀC, as a symmetric product where that is quicker."""
    if 2 * count > columns.shape[1]:
        return (columns.T @ columns)[:count]
    return columns[:, :count].T @ columns


def subtract_products(matrix: Array, rows: Array) -> None:
    """Take ``rows @ rows.T`` off a matrix's lower triangle. Both must be contiguous."""
    size, width = rows.shape
    _call("blas", "dsyrk", b"U", b"T", size, width, -1.0, rows, width, 1.0, matrix, size)


def packed(factor: Array) -> Array:
    """Return the lower triangle alone, in half the memory."""
    out = np.empty(len(factor) * (len(factor) + 1) // 2)
    _lapack("dtrttp", b"U", len(factor), factor, len(factor), out)
    return out


def unpacked(triangle: Array, size: int) -> Array:
    """Undo :func:`packed`, leaving the upper triangle unset."""
    out = np.empty((size, size))
    _lapack("dtpttr", b"U", size, triangle, out, size)
    return out


def _lapack(name: str, *arguments: Argument) -> None:
    failed = np.zeros(1, dtype=np.intc)
    _call("lapack", name, *arguments, failed)
    if failed[0]:
        raise ValueError(
            "A Gaussian process's covariance is not positive definite on these rows. "
            "Remove extreme values from X and sample_weight, or use solve='none'."
        )


def _call(library: str, name: str, *arguments: Argument) -> None:
    if not any(isinstance(each, np.ndarray) and not each.size for each in arguments):
        _routine(library, name, len(arguments))(*map(_pointer, arguments))


def _pointer(argument: Argument) -> object:
    if isinstance(argument, int):
        return ctypes.byref(ctypes.c_int(argument))
    if isinstance(argument, float):
        return ctypes.byref(ctypes.c_double(argument))
    return argument if isinstance(argument, bytes) else argument.ctypes.data


@cache
def _routine(library: str, name: str, n_arguments: int) -> Callable[..., None]:
    address = get_cython_function_address(f"scipy.linalg.cython_{library}", name)
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * n_arguments)(address)
