"""Polygons, from rings of corners and from the shapes of Shapely and GeoPandas."""

from collections.abc import Sequence
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array
from ._tables import Table, is_frame, spelled_crs, table

FilePath = str | PathLike[str]
Clip = FilePath | Sequence[ArrayLike] | Array


class Polygons(NamedTuple):
    """A table of corners for each ring of each polygon, and their coordinate system."""

    rings: list[list[Table]]
    crs: str | None = None
    features: tuple[int, ...] = ()
    """The feature of each polygon, where one may have several."""


def _in_shape(shape: dict[str, Any] | None) -> list[Any]:
    """The polygons in a mapping laid out as GeoJSON is."""
    if shape is None or shape["type"] in ("Polygon", "MultiPolygon"):
        found = shape["coordinates"] if shape else []
        return [found] if found and shape and shape["type"] == "Polygon" else list(found)
    if shape["type"] == "Feature":
        return _in_shape(shape["geometry"])
    parts = shape.get("features", shape.get("geometries"))
    if parts is None:
        raise ValueError(f"a {shape['type']} has no inside; give polygons")
    return [polygon for part in parts for polygon in _in_shape(part)]


def polygons(given: Any) -> Polygons:
    """A shape, the corners of one ring, or those of each of several."""
    if hasattr(given, "__geo_interface__"):
        shape = getattr(given, "geometry", given).__geo_interface__
        each = [_in_shape(feature) for feature in shape.get("features", [shape])]
        found = [polygon for feature in each for polygon in feature]
        features = tuple(at for at, feature in enumerate(each) for _ in feature)
        rings = [[table(np.array(ring)[:, :2], "a ring") for ring in own] for own in found]
        return Polygons(rings, spelled_crs(getattr(given, "crs", None)), features)
    is_one = len(given) == 0 or is_frame(given) or np.ndim(given[0]) < 2
    tables = [table(ring, "a ring") for ring in ([given] if is_one else given)]
    if any(not own.is_named and len(own.columns) != 2 for own in tables):
        raise ValueError("polygons are a file, shapes, or rings of shape (n, 2)")
    return Polygons([tables])


def lines(given: Any, source: str) -> Table:
    """A file; lines of GeoPandas or Shapely; or the corners of one line, or of each of several."""
    if isinstance(given, str | PathLike):
        return Table(str(given), file=_native.File(given, {}))
    if is_frame(given):
        return table(given, source, takes_lines=True)
    parts = getattr(given, "geoms", [given] if hasattr(given, "coords") else given)
    parts = [getattr(part, "coords", part) for part in parts]
    corners = [np.atleast_2d(part)[:, :2] for part in (parts if np.ndim(parts[0]) > 1 else [parts])]
    # A row without a place ends a line.
    return table(np.vstack([np.vstack([own, [np.nan] * 2]) for own in corners]), source)


def area_options(name: str, area: Clip | None) -> dict[str, Any]:
    """A word or a file; or polygons."""
    if area is None or isinstance(area, str | PathLike):
        return {f"{name}_path": area}
    return {f"{name}_polygons": polygons(area)}
