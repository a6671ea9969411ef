"""What every entry point shares: arrays in, warnings out, and the thread limit."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native

Array = NDArray[np.float64]
# A sparse matrix's values, column indices and row offsets.
Rows = tuple[Array, NDArray[np.uint32], NDArray[np.uintp]]


class DataWarning(UserWarning):
    """The data was cleaned, or a result was repaired or may be inaccurate."""


def warn(messages: Iterable[str], stacklevel: int = 3) -> None:
    """Raises each of the library's notices at the user's line."""
    for message in messages:
        warnings.warn(message, DataWarning, stacklevel=stacklevel)


def real(array: ArrayLike) -> Array:
    """The array as aligned doubles, copied only if it is not. Masked entries become NaN."""
    if np.iscomplexobj(array):
        raise TypeError("expected real numbers; pass the real and imaginary parts as columns")
    if isinstance(array, np.ma.MaskedArray):
        array = np.ma.filled(array.astype(np.float64), np.nan)
    result = np.asarray(array, dtype=np.float64)
    return result if result.flags.aligned else result.copy()


def points(array: ArrayLike, name: str) -> Array:
    """One row a point. A flat list is points on a line."""
    result = real(array)
    if result.ndim not in (1, 2):
        raise ValueError(f"`{name}` must have one row a point, but its shape is {result.shape}")
    return result[:, None] if result.ndim == 1 else result


def _signed(indices: NDArray[np.uint32], limit: int) -> NDArray[np.signedinteger[Any]]:
    return indices.view(np.int32) if limit < 2**31 else indices.astype(np.int64)


def csr(parts: Rows, columns: int) -> Any:
    """The library's matrix as a `csr_matrix` that shares its memory."""
    from scipy.sparse import csr_matrix

    values, indices, offsets = parts
    shape = (len(offsets) - 1, columns)
    return csr_matrix((values, _signed(indices, columns), offsets.view(np.intp)), shape=shape)


def coo(parts: Rows, columns: int) -> Any:
    """The same as a `coo_matrix`. Filling an empty one spares SciPy's checks of every index."""
    from scipy.sparse import coo_matrix

    values, indices, offsets = parts
    matrix = coo_matrix((len(offsets) - 1, columns))
    matrix.row = _signed(_native.rows(offsets), max(matrix.shape))
    matrix.col = _signed(indices, max(matrix.shape))
    matrix.data, matrix.has_canonical_format = values, True
    return matrix


def set_threads(threads: int | None) -> int | None:
    """Limits the threads that meshfree uses, and returns the limit before. `None` is all cores.

    >>> before = set_threads(1)
    >>> set_threads(before)
    1
    """
    if threads is not None and not 1 <= threads <= 4096:
        raise ValueError("`threads` must be between 1 and 4096, or None")
    return _native.set_threads(threads or 0) or None
