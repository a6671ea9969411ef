"""Arrays, data frames and files, as the columns that the library reads."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from . import _native
from ._arrays import Array, columns, is_time, plain, real


class Column(NamedTuple):
    """Numbers or text. `kind` is a NumPy type of time, `"bool"`, or `"labels"` for bare text."""

    name: str
    cells: Array | list[str | None]
    kind: str | None = None


@dataclass(frozen=True)
class Table:
    """Some columns, after those of any file. It holds no judgement of what they mean."""

    source: str
    columns: tuple[Column, ...] = ()
    file: _native.File | None = None
    points: Array | None = None
    """East, north and height of each point of a layer of features."""
    dimensions: int = 0
    """The number of first columns that are coordinates, where that is known."""
    counts: tuple[int, ...] = ()
    """The cells along each dimension, from the fastest, if the rows are those of a raster."""
    crs: str | None = None
    rows: list[int] | None = None
    """The user's number for each row or point."""
    paths: tuple[int, ...] = ()
    """The line of each point, from 1, or 0 where it has none."""
    rules: dict[str, Any] = field(default_factory=dict)
    """`nodata` and `dates`."""

    @property
    def is_named(self) -> bool:
        return bool(self.file) or self.points is not None or any(own.name for own in self.columns)

    def unnamed(self) -> "Table":
        """Its points alone, to be taken in their order."""
        if self.file:
            return self
        if self.points is not None:
            return table(
                self.points[:, : 2 if np.isnan(self.points[:, 2]).all() else 3], self.source
            )
        return Table(self.source, tuple(own._replace(name="") for own in self.columns))

    def beside(self, more: list[Column], height: int) -> "Table":
        """The table of so many rows, with more columns."""
        for own in more:
            if len(own.cells) != height:
                raise ValueError(
                    f"{self.source} have {height} rows, but an array for them has {len(own.cells)}"
                )
        return replace(self, columns=(*self.columns, *more))


def spelled_crs(crs: object) -> str | None:
    """A code, a text, or a system of pyproj or rasterio."""
    return None if crs is None else str(getattr(crs, "to_wkt", lambda: crs)())


def column_names(given: Any) -> list[str] | None:
    """Those of a data frame, or that of a series. Numbers in their place are only positions."""
    labels = getattr(given, "column_names", getattr(given, "columns", None))
    labels = [getattr(given, "name", None)] if labels is None else list(labels)
    return labels if all(isinstance(label, str) and label for label in labels) else None


def column(name: str, cells: Any) -> Column:
    if is_time(cells) or cells.dtype.kind == "b":
        return Column(name, real(cells), str(cells.dtype))
    if cells.dtype.kind not in "OUST":
        return Column(name, real(cells))
    texts = [None if cell is None or cell is np.ma.masked else str(cell) for cell in cells.tolist()]
    return Column(name, texts)


def has_geometry(given: Any) -> bool:
    """Whether it is a series or a frame of GeoPandas."""
    return hasattr(given, "crs") and hasattr(given, "geom_type")


def is_frame(given: Any) -> bool:
    """Whether each of its columns has a type of its own."""
    return has_geometry(given) or hasattr(given, "data_vars") or columns(given) is not None


def _of_features(given: Any, source: str, takes_lines: bool) -> Table:
    import shapely

    shapes = np.asarray(given.geometry)
    kinds = set(given.geom_type.dropna())
    if kinds - (
        {"Point", "MultiPoint", "LineString", "MultiLineString"} if takes_lines else {"Point"}
    ):
        raise ValueError(f"{source} must be points, and not {' or '.join(sorted(kinds))}")
    points, rows = shapely.get_coordinates(shapes, include_z=True, return_index=True)
    if kinds <= {"Point"}:
        # A row without a point keeps its place.
        every = np.full((len(shapes), 3), np.nan)
        every[rows], rows = points, np.arange(len(shapes))
        points = every
    frame = given.select_dtypes(exclude="geometry") if given.ndim == 2 else None
    parts = zip(getattr(frame, "columns", ()), columns(frame) or (), strict=True)
    attributes = tuple(column(str(name), cells) for name, cells in parts)
    own = Table(source, attributes, points=points, crs=spelled_crs(given.crs), rows=rows.tolist())
    if not kinds & {"LineString", "MultiLineString"}:
        return own
    paths = shapely.get_coordinates(shapely.get_parts(shapes), return_index=True)[1] + 1
    return replace(own, paths=tuple(paths.tolist()))


def _attributes(variable: Any) -> dict[str, str]:
    """Those that a file would have, some of which xarray keeps apart or has used up."""
    given = {key: variable.encoding.get(key) for key in ("grid_mapping", "bounds")} | variable.attrs
    spelled = {
        key: " ".join(map(str, np.ravel(own))) for key, own in given.items() if own is not None
    }
    return spelled | {"axis": "T"} if variable.dtype.kind == "M" else spelled


def of_xarray(given: Any, source: str, field: str | None = None) -> Table:
    """A row for each cell of a `DataArray`, or of the largest or the named field of a `Dataset`."""
    data = given if hasattr(given, "data_vars") else given.to_dataset(name=given.name or "value")
    if len(data.dims) == 1:
        # A list is a frame like any other.
        (name,) = data.dims
        frame = data.drop_vars([key for key, own in data.variables.items() if not own.ndim])
        frame = frame.to_dataframe().reset_index(drop=name not in data.coords)
        return replace(table(frame, source), crs=xarray_crs(data))
    listed = {"coordinates": " ".join(map(str, data.coords))}
    variables = [
        (
            column(str(name), np.ravel(own.to_numpy())),
            [(str(key), size) for key, size in own.sizes.items()],
            _attributes(own) | (listed if name in data.data_vars else {}),
        )
        for name, own in data.variables.items()
    ]
    return Table(source, file=_native.File.of_variables(source, variables, field))


def xarray_crs(given: Any) -> str | None:
    """The system that rioxarray has written to an object of xarray."""
    variables = getattr(given, "variables", given.coords).values()
    return next((own.attrs["crs_wkt"] for own in variables if "crs_wkt" in own.attrs), None)


def table(given: Any, source: str, *, takes_lines: bool = False) -> Table:
    """A frame of pandas, GeoPandas, Polars or Arrow; a `Dataset`; or an array of points."""
    if isinstance(given, Table):
        return given
    if has_geometry(given):
        return _of_features(given, source, takes_lines)
    if hasattr(given, "data_vars"):
        return of_xarray(given, source)
    parts, names = columns(given), None
    if parts is None:
        whole = plain(given)
        if whole.ndim not in (1, 2):
            raise ValueError(f"{source} must have one row a point, but the shape is {whole.shape}")
        parts = list((whole[:, None] if whole.ndim == 1 else whole).T)
    else:
        names = column_names(given)
    return Table(source, tuple(map(column, names or [""] * len(parts), parts)))


def value_columns(values: Any) -> tuple[list[Column], tuple[int, ...]]:
    """The columns of an array `(n, ...)`, and the shape of one row."""
    data = np.atleast_1d(real(values))
    flat = data.reshape(len(data), int(np.prod(data.shape[1:])))
    names = column_names(values) or []
    names = names if len(set(names)) == flat.shape[1] else [""] * flat.shape[1]
    return list(map(Column, names, flat.T)), data.shape[1:]
