"""What every entry point shares: arrays in, warnings out, and the thread limit."""

import inspect
import math
import os
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date, datetime, timedelta, timezone
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native

Array = NDArray[np.float64]
# A sparse matrix's values, column indices and row offsets.
Rows = tuple[Array, NDArray[np.uint32], NDArray[np.uintp]]

_PACKAGE = os.path.dirname(__file__) + os.sep
_TIMES = (np.datetime64, np.timedelta64, date, timedelta)
# What the library's integers hold.
_LARGEST_COUNT = 2**63 - 1
_COLLECTED: ContextVar[list[str] | None] = ContextVar("collected", default=None)


class DataWarning(UserWarning):
    """The data was cleaned, or a result was repaired or may be inaccurate."""


@contextmanager
def collected() -> Iterator[list[str]]:
    """Gathers this thread's notices in a list, in place of raising them."""
    messages: list[str] = []
    token = _COLLECTED.set(messages)
    try:
        yield messages
    finally:
        _COLLECTED.reset(token)


def warn(messages: Iterable[str]) -> None:
    """Raises each of the library's notices at the user's line."""
    if (gathered := _COLLECTED.get()) is not None:
        gathered.extend(messages)
        return
    for message in messages:
        frame, level = inspect.currentframe(), 1
        while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
            frame, level = frame.f_back, level + 1
        warnings.warn(message, DataWarning, stacklevel=level)


def further_arguments(function: Callable[..., Any], dimension: int) -> list[str]:
    """The names of what a function needs besides so many coordinates, such as the time `t`."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return []
    return [
        own.name
        for at, own in enumerate(parameters)
        if own.default is own.empty
        and own.name in ("t", "nx", "ny", "nz")
        and (at >= dimension or own.kind is own.KEYWORD_ONLY)
    ]


def is_time(array: Any) -> bool:
    """Whether an array holds dates or durations."""
    return array.dtype.kind in "mM"


def _time(cell: Any) -> Any:
    """A date or a duration of Python or pandas as NumPy's, in UTC. Anything else is missing."""
    if cell is None or cell != cell:
        return "NaT"
    if hasattr(cell, "to_numpy"):
        return cell.to_numpy()
    if isinstance(cell, datetime) and cell.tzinfo is not None:
        cell = cell.astimezone(timezone.utc).replace(tzinfo=None)
    return (np.timedelta64 if isinstance(cell, timedelta | np.timedelta64) else np.datetime64)(cell)


def _of_objects(cells: NDArray[Any]) -> NDArray[Any]:
    """An array of objects that are all dates or all durations, with the type of those."""
    present = (cell for cell in cells.flat if cell is not None and cell == cell)
    first = next(present, None)
    if not isinstance(first, _TIMES) or not all(isinstance(cell, _TIMES) for cell in present):
        return cells
    times = [_time(cell) for cell in cells.flat]
    kind = np.result_type(*{time.dtype for time in times if not isinstance(time, str)})
    return np.array(times, kind).reshape(cells.shape)


def plain(array: Any) -> NDArray[Any]:
    """A NumPy array that keeps what `np.asarray` drops: masks, missing values and time zones."""
    if isinstance(array, np.ma.MaskedArray):
        return array
    if isinstance(array, list | tuple) and any(isinstance(x, np.ma.MaskedArray) for x in array):
        return np.ma.stack(array)
    dtype = getattr(array, "dtype", None)
    if dtype is not None and getattr(dtype, "tz", None) is not None:
        return np.asarray(array, dtype=f"datetime64[{dtype.unit}]")
    result = np.asarray(array)
    if result.dtype != object:
        return result
    return _of_objects(np.where(array.isna(), np.nan, result) if hasattr(array, "isna") else result)


def columns(array: Any) -> list[NDArray[Any]] | None:
    """The columns of a table in which each has its own type, or `None` for any other array."""
    if hasattr(array, "iloc") and array.ndim == 2:
        return [plain(array.iloc[:, at]) for at in range(array.shape[1])] or None
    if hasattr(array, "get_columns"):
        return [plain(column) for column in array.get_columns()] or None
    if hasattr(array, "column_names"):
        return [plain(column.to_numpy(zero_copy_only=False)) for column in array.columns] or None
    first = array[0] if isinstance(array, list | tuple) and array else None
    if isinstance(array, np.ndarray) and array.dtype == object and array.ndim == 2 and len(array):
        first = list(array[0])
    if isinstance(first, list | tuple) and any(isinstance(x, _TIMES) for x in first):
        return [plain(column) for column in zip(*array, strict=True)]
    return None


def real(array: ArrayLike) -> Array:
    """The array as aligned doubles, copied only if it is not. Whatever is missing becomes NaN."""
    parts = columns(array)
    if parts is not None:
        return np.stack([real(part) for part in parts], axis=1)
    given = plain(array)
    if np.iscomplexobj(given):
        raise TypeError("expected real numbers; pass the real and imaginary parts as columns")
    result = np.asarray(given, dtype=np.float64)
    if is_time(given):
        result = np.where(np.isnat(np.asarray(given)), np.nan, result)
    if np.ma.is_masked(given):
        result = np.where(np.ma.getmaskarray(given), np.nan, result)
    return result if result.flags.aligned else result.copy()


def real_or_complex(array: ArrayLike) -> NDArray[Any]:
    """An array of values that may be complex. One that is masked loses both its parts."""
    given = plain(array)
    if not np.iscomplexobj(given):
        return real(array)
    return np.asarray(np.ma.filled(given.astype(np.complex128), complex(np.nan, np.nan)))


def whole(number: Any, name: str, infinite: int | None = None) -> int | None:
    """A count given as any kind of number, or `None`. Infinity stands for `infinite`."""
    if number is None:
        return None
    if number == math.inf and infinite is not None:
        return infinite
    if not float(number).is_integer() or abs(number) > _LARGEST_COUNT:
        raise ValueError(f"`{name}` must be a whole number of moderate size, but is {number}")
    return int(number)


def count(number: Any, name: str) -> int | None:
    """A whole number that cannot be negative."""
    if number is not None and number < 0:
        raise ValueError(f"`{name}` must not be negative")
    return whole(number, name)


def points(array: ArrayLike, name: str) -> Array:
    """One row a point. A flat list is points on a line."""
    result = real(array)
    if result.ndim not in (1, 2):
        raise ValueError(f"`{name}` must have one row a point, but its shape is {result.shape}")
    return result[:, None] if result.ndim == 1 else result


def numbers(given: ArrayLike | None) -> list[float] | None:
    """One number or several as a list, or `None`."""
    return None if given is None else real(given).ravel().tolist()


def quantities(option: Any) -> list[tuple[float, str | None]] | None:
    """Each number in an option, with its unit if it is a date or a duration."""
    if option is None:
        return None
    if isinstance(option, list | tuple):
        return [entry for part in option for entry in quantities(part) or []]
    given = plain(option)
    return [(x, str(given.dtype) if is_time(given) else None) for x in real(given).ravel().tolist()]


def _signed(indices: NDArray[np.uint32], limit: int) -> NDArray[np.signedinteger[Any]]:
    return indices.view(np.int32) if limit < 2**31 else indices.astype(np.int64)


def csr(parts: Rows, columns: int) -> Any:
    """The library's matrix as a `csr_matrix` that shares its memory."""
    from scipy.sparse import csr_matrix

    values, indices, offsets = parts
    shape = (len(offsets) - 1, columns)
    return csr_matrix((values, _signed(indices, columns), offsets.view(np.intp)), shape=shape)


def coo(parts: Rows, columns: int) -> Any:
    """The rows as a `coo_matrix`. Filling an empty one spares SciPy's checks of every index."""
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
    return _native.set_threads(whole(threads, "threads") or 0) or None
