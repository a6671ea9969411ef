"""`fill`: the holes in an array of xarray."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _native
from ._arrays import real, warn
from ._model import Model

if TYPE_CHECKING:
    import xarray

# Holes are filled from the cells within this many of them, and from about so many others.
_RIM = 6
_SKELETON = 2000
# The attributes that name a number which marks holes, in an array that was opened without masking.
_MARKS = ("_FillValue", "missing_value", "nodata")


def _axis(array: "xarray.DataArray", name: Hashable) -> Any:
    """The coordinates along a dimension. Times count in their usual step."""
    places = array[name].to_numpy()
    if places.dtype.kind in "mM":
        places = real(places - places[0])
        return places / np.median(np.abs(np.diff(places))) if len(places) > 1 else places
    if places.dtype.kind not in "iuf":
        raise ValueError(f"the coordinate {name!r} is not numeric; leave it out of `dims`")
    return real(places)


def _dimensions(array: "xarray.DataArray", dims: Any) -> list[Hashable]:
    """The dimensions that a fit runs along, as its axes."""
    if dims is None:
        directions = zip(array.dims, _native.directions(list(map(str, array.dims))), strict=True)
        on_map = [name for name, direction in directions if direction in (0, 1)]
        dims = on_map if len(on_map) == 2 else list(array.dims[-2:])
    # Rasters have their rows first, and a model its east.
    names = np.atleast_1d(np.array(dims, object)).tolist()[::-1]
    return [names[at] for at in _native.map_order(list(map(str, names)))]


def _is_marked(array: "xarray.DataArray") -> Any:
    marks = [array.attrs[key] for key in _MARKS if array.attrs.get(key) is not None]
    # A single-precision array holds its mark as that rounds it.
    kind = array.dtype if array.dtype.kind == "f" else np.float64
    return np.isin(array, [mark for own in marks for mark in np.ravel(own).astype(kind)])


def _fill(
    cells: Any, axes: "xarray.Dataset", max_distance: float | None, options: dict[str, Any]
) -> None:
    """Fills one slice. `axes` has the coordinates along each of its dimensions, and any system."""
    import xarray
    from scipy.ndimage import maximum_filter

    is_hole = np.isnan(cells)
    is_used = maximum_filter(is_hole, 2 * _RIM + 1)
    stride = max(1, round((cells.size / _SKELETON) ** (1 / cells.ndim)))
    is_used[(slice(None, None, stride),) * cells.ndim] = True
    is_used &= ~is_hole
    sites, holes = (
        xarray.Dataset(
            {
                name: ("cell", axes[name].to_numpy()[at])
                for name, at in zip(axes.dims, np.nonzero(mask), strict=True)
            },
            {name: own for name, own in axes.coords.items() if not own.ndim},
        )
        for mask in (is_used, is_hole)
    )
    model = Model(sites, cells[is_used], **options)
    cells[is_hole] = model.evaluate(holes, max_distance=max_distance).values


def fill(
    array: "xarray.DataArray",
    dims: Hashable | Sequence[Hashable] | None = None,
    *,
    max_distance: float | None = None,
    **options: Any,
) -> "xarray.DataArray":
    """A copy of the array with its holes filled. The other cells stay exactly as they are.

    A hole is NaN, or the number in the attribute `_FillValue`, `missing_value` or `nodata`. The fit
    runs along `dims`, which are otherwise those named for east and north, or else the last two.
    Each slice along the others is filled on its own. Holes farther than `max_distance` from any
    value stay. The other options are those of `Model`, whose axes are east, north, and then the
    other `dims` from the last. Longitude and latitude lie on the sphere.

    >>> import xarray
    >>> fill(xarray.DataArray([0, 1, np.nan, 3]), kernel="cubic").values.round(9)
    array([0., 1., 2., 3.])
    """
    import xarray

    if hasattr(array, "data_vars"):
        raise TypeError("give one variable of the Dataset, or fill each with its `map`")
    names = _dimensions(array, dims)
    turned = array.transpose(..., *names).compute()
    systems = {name: own.variable for name, own in array.coords.items() if "crs_wkt" in own.attrs}
    axes = xarray.Dataset(coords={name: _axis(array, name) for name in names} | systems)
    given = real(turned.to_numpy())
    cells = np.where(_is_marked(turned), np.nan, given)
    empty = 0
    for at in np.ndindex(cells.shape[: -len(names)]):
        empty += bool(np.isnan(cells[at]).all())
        if 0 < np.isnan(cells[at]).mean() < 1:
            _fill(cells[at], axes, max_distance, options)
    warn([f"{empty} slices have no value at all, and stay empty"] if empty else [])
    cells = np.where(np.isnan(cells), given, cells)
    kind = array.dtype if array.dtype.kind == "f" else np.float64
    return turned.copy(data=cells.astype(kind)).transpose(*array.dims)
