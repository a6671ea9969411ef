"""What the coordinates of some sites mean, so that targets are read as the sites were."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from . import _native
from ._arrays import Array, columns, is_time, plain, points, quantities, real, warn
from ._tables import Table, column, is_frame, table


def _restored(names: Sequence[str] | None, units: Sequence[str | None]) -> _native.Coordinates:
    axes = names or [f"x{at + 1}" for at in range(len(units))]
    stored = {"axes": axes, "positional": not names, "time_units": units}
    return _native.Coordinates(json.dumps(stored), None)


class Axes:
    """The library's coordinates of some sites. Bare numbers need none, and are never copied."""

    def __init__(self, coordinates: _native.Coordinates | None = None) -> None:
        self.coordinates = coordinates

    @classmethod
    def of(cls, sites: Any) -> "Axes":
        """Those of an array, a Dask array or a data frame."""
        if is_frame(sites):
            given = table(sites, "the sites")
            if len({own.name for own in given.columns}) == len(given.columns) and given.is_named:
                return cls(_native.Coordinates.of(given))
            return cls.of_each(columns(sites) or [])
        # An array that states its type may be lazy, and is not read.
        whole = sites if isinstance(getattr(sites, "dtype", None), np.dtype) else plain(sites)
        return cls.of_each([np.empty(0, whole.dtype)] * (whole.shape[-1] if whole.ndim > 1 else 1))

    @classmethod
    def of_each(cls, coordinates: Sequence[Any]) -> "Axes":
        """Those of an array for each coordinate."""
        units = [str(own.dtype) if is_time(own) else None for own in map(plain, coordinates)]
        return cls(_restored(None, units) if any(units) else None)

    def __getstate__(self) -> dict[str, Any]:
        return {"stored": self.coordinates and self.coordinates.stored()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.coordinates = state.get("stored") and _native.Coordinates(*state["stored"])
        # Pickles that go with model format 2 have these two keys.
        if state.get("names") or state.get("time_units"):
            self.coordinates = _restored(state["names"], state["time_units"])

    @property
    def names(self) -> list[str] | None:
        """The user's names for them."""
        own = self.coordinates
        return None if own is None or own.is_positional() else own.names()

    def _locate(self, given: Table) -> Array:
        own = self.coordinates or _restored(None, [None] * len(given.columns))
        found, warnings = own.locate(given)
        warn(warnings)
        return found

    def read(self, targets: Any) -> Array:
        """The targets as numbers, with the sites' order of columns, units and system."""
        if is_frame(targets):
            given = table(targets, "the targets")
            return self._locate(given if self.names else given.unnamed())
        whole, own = plain(targets), self.coordinates
        width = len(own.names()) if own else 1
        is_plain = not is_time(whole) and not (own and own.is_in_degrees())
        # A wrong shape is left for the caller to explain.
        if is_plain or (width > 1 and whole.shape[-1:] != (width,)):
            return real(whole)
        return self._locate(table(whole.reshape(-1, width), "the targets")).reshape(whole.shape)

    def read_each(self, coordinates: Sequence[Any]) -> list[Array]:
        """An array for each coordinate, as numbers in the sites' units of time."""
        units = dict(enumerate(self.coordinates.time_units() if self.coordinates else []))
        return [
            Axes(_restored(None, [units.get(at)]))
            ._locate(Table("the targets", (column("", own.ravel()),)))
            .reshape(own.shape)
            if is_time(own)
            else real(own)
            for at, own in enumerate(map(plain, coordinates))
        ]

    def numbers(self, option: Any) -> list[float] | None:
        """An option's lengths or places, with durations and dates in the sites' unit of time."""
        given = quantities(option)
        own = self.coordinates or _restored(None, [None])
        return None if given is None else own.counted(given)

    def east_first(self, array: Array) -> Array:
        """What has an entry for each coordinate along its last axis, in the order x, y, z."""
        order = self.coordinates.map_order() if self.coordinates else []
        return array[..., order] if array.shape[-1] == len(order) else array


def sites_of(given: Any) -> tuple[Axes, Array]:
    """What some sites mean, and their numbers."""
    axes = Axes.of(given)
    return axes, axes.read(given)


def shape_points(given: Any, name: str, dimension: int) -> Array:
    """Points in or on a shape. A data frame's x, y and z are the columns that are so called."""
    return points(Axes(_native.Coordinates.of_shape(dimension)).read(given), name)
