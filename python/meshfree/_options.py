"""The keywords of `Model` and `read`, as the library takes them."""

import math
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, points, quantities, real
from ._polygons import Clip, area_options, lines
from ._tables import Column, Table, of_xarray, spelled_crs, value_columns

Names = str | Sequence[str]
Marks = str | float | Sequence[str | float]
Conditions = str | Sequence[str] | Mapping[str, Any]


def either(plural: str, many: Any, one: Any) -> Any:
    """An option that is named in the plural, or as the command's flag is."""
    if one is None:
        return many
    if many is not None and len(many):
        raise TypeError(f"`{plural}` and `{plural[:-1]}` are one option; drop one of the two")
    return one


def labels(regions: Iterable[Any] | None) -> list[str | None] | None:
    """Labels spelled as the command line spells them, so that saved models agree."""
    pandas = sys.modules.get("pandas")
    missing = [None, np.ma.masked] + ([pandas.NA, pandas.NaT] if pandas else [])

    def label(region: Any) -> str | None:
        if isinstance(region, float | np.floating):
            return None if math.isnan(region) else repr(float(region)).removesuffix(".0")
        return None if any(region is mark for mark in missing) else str(region)

    return None if regions is None else [label(region) for region in regions]


def as_list(derivatives: Sequence[str]) -> list[str]:
    return [derivatives] if isinstance(derivatives, str) else list(derivatives)


def listed(columns: str | int | Sequence[str | int] | None) -> str | None:
    """Columns as the command line lists them."""
    if columns is None or isinstance(columns, str | int):
        return None if columns is None else str(columns)
    return ",".join(map(str, columns))


def cell_rules(nodata: Marks, dates: str | None) -> dict[str, Any]:
    return {"nodata": [str(mark) for mark in np.ravel(np.array(nodata, object))], "dates": dates}


def _conditions(where: Conditions | None) -> list[str]:
    if not isinstance(where, Mapping):
        return as_list(where or [])
    each = ((name, np.ravel(np.array(kept, object))) for name, kept in where.items())
    return [f"{name}={','.join(map(str, kept))}" for name, kept in each]


def _vectors(vector: Any) -> list[str | None]:
    """`"u,v"`, `("u", "v")`, or a list of either."""
    given = as_list(vector or [])
    is_one = all(isinstance(name, str) and "," not in name for name in given)
    return [listed(pair) for pair in ([given] if given and is_one else given)]


def _zones(zones: Clip | Callable[..., ArrayLike] | None) -> dict[str, Any]:
    if not callable(zones):
        return area_options("zones", zones)

    def levels(places: Array) -> Array:
        return np.ascontiguousarray(np.broadcast_to(real(zones(*places.T)), len(places)))

    return {"zones_function": levels}


def _settings(given: dict[str, Any]) -> list[tuple[str, Any]]:
    """Those of the library's list of options that are set: text, or numbers with their units."""
    settings: list[tuple[str, Any]] = []
    for name in _native.OPTIONS:
        value = given.get(name.replace("-", "_"))
        if isinstance(value, bool | np.bool_):
            settings += [(name, "")] if value else []
        elif value is not None:
            settings.append((name, value if isinstance(value, str) else quantities(value)))
    return settings


def _is_names(option: Any, height: int) -> bool:
    is_list = isinstance(option, list | tuple) and 0 < len(option) != height
    return isinstance(option, str) or (is_list and all(isinstance(x, str) for x in option))


def _as_columns(key: str, option: Any, height: int) -> list[Column]:
    """An option that has an entry for each row."""
    if key == "region":
        return [Column("", labels(option) or [], "labels")]
    if key == "sigma":
        errors = real(option)
        return [Column("", errors.ravel() if errors.ndim else np.full(height, errors))]
    if key in ("gradient", "dip"):
        return [Column("", slopes) for slopes in points(option, key).T]
    return value_columns(option)[0]


def _covariates(given: Any, height: int) -> tuple[list[tuple[str, Table | None]], list[Column]]:
    """Each one's name and any raster, and the columns of those that are an array."""

    def raster(own: Any) -> Table | None:
        if isinstance(own, str | PathLike):
            return Table(str(own), file=_native.File(own, {}))
        return None if own is None else of_xarray(own, "the raster")

    if isinstance(given, Mapping):
        return [(name, raster(own)) for name, own in given.items()], []
    if given is None or _is_names(given, height):
        each = (text.partition("=") for text in as_list(given or []))
        return [(name, raster(path or None)) for name, _, path in each], []
    columns = value_columns(given)[0]
    columns = [own._replace(name=own.name or f"covariate{k}") for k, own in enumerate(columns, 1)]
    return [(own.name, None) for own in columns], columns


def recipe(table: Table, height: int, given: dict[str, Any]) -> tuple[Table, dict[str, Any]]:
    """The table of so many rows with the arrays among the keywords, and the library's options."""
    given = given | {"neighbors": height} if given.get("neighbors") == math.inf else given
    is_by_site = np.ndim(given.get("smoothing", 0)) > 0
    options = {
        "settings": _settings(given | {"smoothing": None} if is_by_site else given),
        "smoothing_by_site": real(given["smoothing"]) if is_by_site else None,
        "derivatives": as_list(given.get("derivatives", ())),
        "where": _conditions(given.get("where")),
        "vector": _vectors(given.get("vector")),
        "crs": spelled_crs(given.get("crs")),
        **_zones(given.get("zones")),
    }
    options |= {
        key: lines(given[key], f"the {key}") for key in ("faults", "breaks") if key in given
    }
    options["covariate"], listed_here = _covariates(given.get("covariate"), height)
    names, added = [own.name for own in table.columns], []
    table = table.beside([own for own in listed_here if own.name not in names], height)
    for key in ("coords", "values", "region", "sigma", "gradient", "dip"):
        option = given.get(key)
        if option is None:
            continue
        is_array = (
            key == "values" and np.shape(option)[:1] == (height,) and hasattr(option, "dtype")
        )
        if (
            table.file
            and not is_array
            and (key in ("coords", "values") or _is_names(option, height))
        ):
            options[key] = listed(option)
        elif key == "coords" and not table.is_named:
            raise TypeError("`coords` names the columns of a data frame; drop it")
        elif key == "coords" or (table.is_named and _is_names(option, height)):
            is_list = isinstance(option, str) and option not in names
            options[key] = option if is_list else as_list(option)
        else:
            added.append((key, _as_columns(key, option, height)))
    places = sum(len(more) for _, more in added)
    for key, more in added:
        options[key], places = list(range(places, places - len(more), -1)), places - len(more)
        table = table.beside(more, height)
    # Beside values of their own, a frame's columns are the coordinates.
    if "values" in dict(added) and table.points is None and not (table.dimensions or table.file):
        options.setdefault("coords", len(names))
    return replace(table, rules=cell_rules(given.get("nodata", ()), given.get("dates"))), options
