"""`fill`: the holes in an array of xarray."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _native
from ._arrays import Array, quantities, real, warn
from ._model import Model
from ._options import cell_rules
from ._polygons import Clip, area_options
from ._tables import Column, Table, xarray_crs

if TYPE_CHECKING:
    import xarray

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
    raster: Table, clip: Clip | None, max_distance: float | None, options: dict[str, Any]
) -> Array:
    """The cells of one slice, which are the last column of its table."""
    filling = _native.Filling(raster, isinstance(clip, str) and clip == "outline")
    rows = filling.samples()
    *sites, values = (own._replace(cells=np.asarray(own.cells)[rows]) for own in raster.columns)
    known: Any = Table("the cells", tuple(sites), crs=raster.crs)
    model = Model(known, np.asarray(values.cells), **options)
    question = {"max_distance": quantities(max_distance), **area_options("clip", clip)}
    cells, warnings = filling.fill(model._model, question)
    warn(warnings)
    return cells


def fill(
    array: "xarray.DataArray",
    dims: Hashable | Sequence[Hashable] | None = None,
    *,
    max_distance: float | None = None,
    clip: Clip | None = None,
    **options: Any,
) -> "xarray.DataArray":
    """A copy of the array with its holes filled. The other cells stay exactly as they are.

    A hole is NaN, or the number in the attribute `_FillValue`, `missing_value` or `nodata`. The fit
    runs along `dims`, which are otherwise those named for east and north, or else the last two.
    Each slice along the others is filled on its own. Holes farther than `max_distance` from any
    value stay. So do those outside `clip`: what `Model.evaluate` takes, or `"outline"` to fill only
    the holes that values enclose. The other options are those of `Model`, whose axes are east,
    north, and then the other `dims` from the last. Longitude and latitude lie on the sphere.

    >>> import xarray
    >>> fill(xarray.DataArray([0, 1, np.nan, 3]), kernel="cubic").values.round(9)
    array([0., 1., 2., 3.])
    """
    if hasattr(array, "data_vars"):
        raise TypeError("give one variable of the Dataset, or fill each with its `map`")
    names = _dimensions(array, dims)
    turned = array.transpose(..., *names).compute()
    places = np.meshgrid(*(_axis(array, name) for name in names), indexing="ij")
    axes = [Column(str(name), own.ravel()) for name, own in zip(names, places, strict=True)]
    shape, rules = places[0].shape, cell_rules("none", None)
    grid = Table("the array", tuple(axes), dimensions=len(axes), counts=shape[::-1], rules=rules)
    grid = replace(grid, crs=xarray_crs(array))
    given = real(turned.to_numpy())
    cells = np.where(_is_marked(turned), np.nan, given)
    empty = 0
    for at in np.ndindex(cells.shape[: -len(names)]):
        is_hole = np.isnan(cells[at])
        empty += bool(is_hole.all())
        if 0 < is_hole.mean() < 1:
            raster = grid.beside([Column("value", cells[at].ravel())], is_hole.size)
            cells[at][is_hole] = _fill(raster, clip, max_distance, options).reshape(shape)[is_hole]
    warn([f"{empty} slices have no value at all, and stay empty"] if empty else [])
    cells = np.where(np.isnan(cells), given, cells)
    kind = array.dtype if array.dtype.kind == "f" else np.float64
    return turned.copy(data=cells.astype(kind)).transpose(*array.dims)
