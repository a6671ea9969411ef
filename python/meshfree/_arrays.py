"""What every entry point shares: arrays in, warnings out, and the thread limit."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native

Array = NDArray[np.float64]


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


def sparse(parts: tuple[Array, NDArray[np.uint32], NDArray[np.uintp]], columns: int) -> Any:
    """The library's values, column indices and row offsets as a `csr_matrix`, sharing memory."""
    from scipy.sparse import csr_matrix

    values, indices, offsets = parts
    signed = indices.view(np.int32) if columns < 2**31 else indices.astype(np.int64)
    return csr_matrix((values, signed, offsets.view(np.intp)), shape=(len(offsets) - 1, columns))


def set_threads(threads: int | None) -> int | None:
    """Limits the threads that meshfree uses, and returns the limit before. `None` is all cores.

    >>> before = set_threads(1)
    >>> set_threads(before)
    1
    """
    if threads is not None and not 1 <= threads <= 4096:
        raise ValueError("`threads` must be between 1 and 4096, or None")
    return _native.set_threads(threads or 0) or None
