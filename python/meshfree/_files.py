"""Samples from files."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import _native
from ._arrays import Array, warn
from ._options import Marks, cell_rules, listed, recipe
from ._polygons import FilePath
from ._tables import Column, Table

_ABOUT_COLUMNS = ("where", "region", "sigma", "gradient", "dip", "vector", "covariate")


@dataclass(frozen=True)
class Origin:
    """The file that some samples come from, the keywords that chose them, and what was found."""

    table: Table
    height: int
    keywords: dict[str, Any]
    arrays: list[Array]
    time_units: list[str | None]
    warnings: list[tuple[str, str]]


@dataclass(frozen=True)
class Samples:
    """A file's samples, which `Model` takes in place of its two arrays.

    `sites` is `(n, d)` and `values` is `(n,)` or `(n, m)`. A date counts days since 1970.
    """

    sites: Array
    values: Array
    axes: tuple[str, ...]
    names: tuple[str, ...]
    crs: str | None
    geographic: bool
    _origin: Origin = field(repr=False)

    def _is_as_read(self) -> bool:
        pairs = zip((self.sites, self.values), self._origin.arrays, strict=True)
        return all(np.array_equal(now, then, equal_nan=True) for now, then in pairs)

    def _table(self) -> Table:
        """The arrays as they are now, sites first."""
        values = np.reshape(self.values, (len(self.values), -1))
        names = self.names if len(self.names) == values.shape[1] else [""] * values.shape[1]
        sites = map(Column, self.axes, self.sites.T, self._origin.time_units)
        own = Table("the samples", tuple(sites), dimensions=len(self.axes), crs=self.crs)
        return own.beside(list(map(Column, names, values.T)), len(self.sites))

    def _in_file(self) -> Table:
        """The samples beside all the file's columns, if the rows are still the file's."""
        own, origin = self._table(), self._origin
        if len(self.sites) != origin.height or not self._is_as_read():
            return own
        values = [column._replace(name="") for column in own.columns[len(self.axes) :]]
        return origin.table.beside(values, origin.height)


def read(
    path: FilePath,
    *,
    coords: str | Sequence[str | int] | None = None,
    values: str | int | Sequence[str | int] | None = None,
    geographic: bool = False,
    crs: object = None,
    sheet: str | int | None = None,
    nodata: Marks = (),
    dates: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    skip_rows: int = 0,
    **options: Any,
) -> Samples:
    """Reads samples in any format that `meshfree interpolate` reads, with its options.

    Columns and sheets are named, or numbered from 1. What was passed over is raised as a
    `DataWarning`. The further `options` are keywords of `Model`, which keeps them. Give here those
    that decide which columns or rows are samples, such as `where`, `region` and `sigma`.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "air.csv")
    ...     _ = path.write_text("temp,lat,lon\\n12.5,47:30N,8:15E\\n")
    ...     samples = read(path, geographic=True)
    >>> samples.axes, samples.sites
    (('lon', 'lat'), array([[ 8.25, 47.5 ]]))
    """
    known = {*(name.replace("-", "_") for name in _native.OPTIONS), *_ABOUT_COLUMNS}
    for name in options.keys() - known:
        raise TypeError(f"read() got an unexpected keyword argument {name!r}")
    layout = {
        "values": listed(values),
        "sheet": listed(sheet),
        "delimiter": delimiter,
        "decimal": decimal,
        "encoding": encoding,
        "header": header,
        "skip_rows": skip_rows,
        "labels": True,
    }
    file = _native.File(path, layout | cell_rules(nodata, dates))
    table = Table(str(path), file=file)
    keywords = options | {
        "coords": coords,
        "values": values,
        "geographic": bool(geographic),
        "crs": crs,
    }
    (sites, data), own, names, warnings = _native.survey(*recipe(table, file.height(), keywords))
    warn(f"{path}: {text}" for _, text in warnings)
    arrays = [sites, data[:, 0] if len(names) == 1 else data]
    origin = Origin(table, file.height(), keywords, arrays, own.time_units(), warnings)
    sites, data = (array.copy() for array in arrays)
    return Samples(
        sites, data, tuple(own.names()), tuple(names), own.crs(), bool(geographic), origin
    )
