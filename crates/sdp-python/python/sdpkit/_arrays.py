"""Arrays of any layout and type, as the native half takes them. None is copied more than once."""

from typing import Any, Literal

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Labels = NDArray[np.intp]


def floats(name: str, values: Any, order: Literal["C", "F"] = "F") -> Floats:
    """Contiguous doubles, by default in the column order that the command's tables have."""
    if sp.issparse(values):
        values = values.toarray(order=order)
    if isinstance(values, np.ma.MaskedArray):
        values = np.where(np.ma.getmaskarray(values), np.nan, values.data)
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"its type is {array.dtype}")
        return np.require(array, np.float64, [order, "A"])
    except (TypeError, ValueError) as cause:
        raise TypeError(f"{name} must be an array of real numbers: {cause}") from None


def vector(name: str, values: Any) -> Floats:
    """A vector, which may come as one row or one column."""
    array = floats(name, values)
    if array.ndim > 2 or (array.ndim == 2 and 1 not in array.shape):
        raise ValueError(f"{name} must be a vector, but has shape {array.shape}")
    return array.reshape(-1)


def matrix(name: str, values: Any) -> Floats:
    array = floats(name, values)
    if array.ndim != 2:
        raise ValueError(f"{name} must be a matrix, but has shape {array.shape}")
    return array


def require_square(name: str, shape: tuple[int, ...]) -> None:
    if shape[0] != shape[1] or shape[0] == 0:
        raise ValueError(f"{name} must be square and not empty, but has shape {shape}")


def require_finite(name: str, array: Floats) -> None:
    if not np.isfinite(array).all():
        place = [int(index) for index in np.argwhere(~np.isfinite(array))[0]]
        raise ValueError(f"{name}{place} is {array[tuple(place)]}, but numbers must be finite")


def sparse(name: str, values: Any) -> Any:
    """A sound CSR or CSC array of doubles, which shares what it can with `values`."""
    if not sp.issparse(values):
        return sp.csr_array(matrix(name, values))
    if values.ndim != 2:
        raise ValueError(f"{name} must be a matrix, but has shape {values.shape}")
    if max(values.shape) > np.iinfo(np.int32).max:
        raise ValueError(f"{name} has shape {values.shape}, more than 32-bit indices can count")
    # A new object, since the check below may replace its arrays.
    array = sp.csc_array(values) if values.format == "csc" else sp.csr_array(values)
    array.data = floats(name, array.data)
    try:
        array.check_format(full_check=True)
    except ValueError as cause:
        raise ValueError(f"{name} is not a valid sparse matrix: {cause}") from None
    array.indices, array.indptr = map(np.ascontiguousarray, (array.indices, array.indptr))
    return array
