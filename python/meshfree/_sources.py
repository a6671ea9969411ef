"""What `Model` is fitted to: arrays, a frame, an object of xarray, or a file's samples."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ._files import Samples
from ._options import recipe
from ._tables import Table, has_geometry, of_xarray, table


class Source(NamedTuple):
    """The library's table and options."""

    table: Table
    options: dict[str, Any]

    def copy(self) -> "Source":
        """This source with arrays of its own, which the user cannot change."""
        columns = tuple(own._replace(cells=own.cells.copy()) for own in self.table.columns)
        return self._replace(table=replace(self.table, columns=columns))


def height_of(given: Any, own: Table) -> int:
    """The number of the user's rows."""
    if own.file:
        return own.file.height()
    return len(given) if has_geometry(given) or not own.columns else len(own.columns[0].cells)


def _of_samples(samples: Samples, given: dict[str, Any]) -> Source:
    origin = samples._origin
    if samples._is_as_read():
        return Source(*recipe(origin.table, origin.height, origin.keywords | given))
    dropped = ("coords", "values", "where", "crs")
    kept = {key: value for key, value in origin.keywords.items() if key not in dropped}
    own, options = recipe(samples._table(), len(samples.sites), kept | given)
    return Source(own, options | {"coords": len(samples.axes)})


def _first_name(values: Any) -> str | None:
    first = values[0] if isinstance(values, list | tuple) and values else values
    return first.split(",")[0] if isinstance(first, str) else None


def source(sites: Any, given: dict[str, Any]) -> Source:
    """The sites with the keywords that were given, among which are any values."""
    has_values = given.get("values") is not None
    if isinstance(sites, Samples):
        if not has_values:
            return _of_samples(sites, given)
    else:
        if hasattr(sites, "data_vars") or (hasattr(sites, "to_dataset") and not has_values):
            own = of_xarray(sites, "the sites", _first_name(given.get("values")))
        else:
            own = table(sites, "the sites", takes_lines=True)
        if has_values or own.is_named:
            return Source(*recipe(own, height_of(sites, own), given))
    raise TypeError("give sites and values, a data frame, or the result of `meshfree.read` alone")


def row_shape(values: Any, own: Source, count: int) -> tuple[int, ...]:
    """The shape of one site's values, of which there are so many."""
    picked = own.options.get("values")
    if isinstance(picked, list) and all(isinstance(place, int) for place in picked):
        return tuple(np.shape(values)[1:])
    return () if count == 1 and not isinstance(values, list | tuple) else (count,)
