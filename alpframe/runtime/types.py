"""Type names for the arrays that the numerical layers pass around."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Matrix: TypeAlias = Any
"""A dense array or a SciPy sparse matrix."""
Table: TypeAlias = Any
"""Whatever a user may pass as ``X`` or ``y``: lists, arrays, sparse matrices, data frames."""
