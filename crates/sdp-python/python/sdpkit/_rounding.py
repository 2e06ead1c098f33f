"""Equalities that CVXPY derives, and that hold nothing but rounding errors.

`lambda_min` and its kin ask that their argument equal its transpose, and a complex equality has an
imaginary part. Where that holds already, the rows are what rounding leaves of numbers that cancel.
Every row is enforced on its own scale, so they would become real constraints.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import Floats

Mask = NDArray[np.bool_]

# What rounding leaves of the difference between two sums of the same few dozen terms.
ROUNDING = 64 * np.finfo(float).eps


def rounding_rows(A: Any, b: Floats, is_suspect: Mask) -> Mask:
    """The suspect rows whose every number is negligible beside the largest in its column.

    `A` is in CSC format. A row of zeros is harmless, and does not count.
    """
    is_noise = is_suspect & (np.abs(b) <= ROUNDING * np.abs(b).max(initial=0))
    if not is_noise.any():
        return is_noise
    sizes, lengths = np.abs(A.data), np.diff(A.indptr)
    largest = np.maximum.reduceat(sizes, A.indptr[:-1][lengths > 0])
    is_real = sizes > np.repeat(ROUNDING * largest, lengths[lengths > 0])
    is_noise[A.indices[is_real]] = False
    has_numbers = b != 0
    has_numbers[A.indices[(sizes > 0) & ~is_real]] = True
    return is_noise & has_numbers


def with_zero_rows(A: Any, b: Floats, rows: Mask) -> tuple[Any, Floats]:
    """`A`, in CSC format, and `b` with zeros in these rows. Neither is changed."""
    values = np.where(rows[A.indices], 0, A.data)
    return type(A)((values, A.indices, A.indptr), A.shape), np.where(rows, 0, b)
