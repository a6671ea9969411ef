"""`Model`: every method, on data as it comes."""

import math
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native, _transfer, _xarray
from ._arrays import Array, count, numbers, points, quantities, warn
from ._files import Samples
from ._options import Conditions, Marks, Names, as_list, cell_rules, either, labels, listed
from ._polygons import Clip, FilePath, area_options
from ._sources import Source, height_of, row_shape, source
from ._tables import Table, table, value_columns

if TYPE_CHECKING:
    import xarray


def _warn(warnings: Iterable[tuple[str, str]]) -> None:
    warn(text for _, text in warnings)


def _chances(exceed: float | None, simulate: int, seed: int) -> dict[str, Any]:
    return {"exceed": exceed, "simulate": count(simulate, "simulate"), "seed": count(seed, "seed")}


def _look(title: str | None, ends: ArrayLike | None, shade: bool) -> dict[str, Any]:
    return {"title": title, "range": numbers(ends), "shade": bool(shade)}


@dataclass(frozen=True)
class Evaluation:
    """A model's results. NaN marks a target without any."""

    values: Array
    derivatives: dict[str, Array]
    power: Array | None
    std: Array | None
    error_bound: Array | None = None
    above: Array | None = None
    draws: Array | None = None


class Model:
    """Samples, cleaned and fitted. Whatever is left unset is chosen from the data.

    `sites` is `(n, d)` and `values` is `(n, ...)`; NaN marks a missing number. The options are
    those of `meshfree interpolate`: `method` is `"auto"`, `"global"`, `"local"`, `"pu"`,
    `"greedy"`, `"mls"`, `"unified"` or `"kriging"`; `regions` has a label for each site; and
    `smoothing` may have a number for each. `derivatives` names those that will be asked for, so
    that the choice has them. What was done to the data is raised as a `DataWarning`.

    `anisotropy` is `"auto"`, `"none"`, `"local"`, `(angle, ratio)`, or in space
    `(azimuth, dip, plunge, ratio, ratio)`. `sigma` is the error of all values, or of each.
    No result passes `min` or `max`; `transform="log"` fits the logarithm; `circular` is the period
    of values that are angles; and `robust` leaves out outliers.

    Without a `kernel`, the map may be an `average` of a few fits, take the logarithm of values with
    a `skew` or of `log_axes`, be solved at a low `rank`, and stay `calm` where there is no data.
    `flags` shows what was chosen, and these keywords take the same values.

    `gradient` is `(n, d)`, with the slopes of one value column. `period` has one for each
    coordinate, or 0. The field may jump between `zones`: `"auto"`, a file of polygons, a list of
    rings, or a function of the coordinates that is constant in each, as `lambda x, y: x > y`. A
    model with such a function cannot be saved. `steps` and `threshold` end a greedy selection.

    The field has a linear `drift` in each `covariate`: a column's name, `{"height": raster}` with
    a file or a `DataArray`, or an array with a row for each site. They are `covariate_axes` too if
    that predicts better. It may jump across `faults` and crease along `breaks`, which are a file,
    lines of GeoPandas or Shapely, or arrays of corners. `dip` is `(n, 2)`, with each dip and its
    azimuth. With `classes` the values are codes. In a frame, a value such as `"<0.4"` is a bound.
    Sites that repeat in time are `stations`, each with its own level, if that predicts better.

    The result of `read`, or an object of xarray, takes the place of both arrays. A data frame of
    pandas, GeoPandas, Polars or Arrow is understood as the command understands a file: `coords`,
    `values`, `sigma`, `gradient`, `region`, `vector` and `where={"analyte": "Cu"}` name its
    columns. Beside an array of values, all its columns are coordinates. `region`, `derivative` and
    `no_guard` are the command's names of `regions`, `derivatives` and `guard`.

    Longitude and latitude lie on the sphere, unless `planar`. `crs` states the sites' system, or
    brings them to it. Masked entries and `nodata` are missing, and so are usual marks such as -9999
    unless `nodata="none"`. Targets are matched to the sites by the names of their columns, and
    brought to the sites' system and units of time.

    >>> sites = np.random.default_rng(0).random((400, 2))
    >>> model = Model(sites, np.sin(3 * sites[:, 0]))
    >>> result = model.evaluate([[0.5, 0.5]], derivatives=["dx"], std=True)
    >>> result.values.round(3), result.derivatives["dx"].round(2)
    (array([0.997]), array([0.21]))
    """

    def __init__(
        self,
        sites: ArrayLike | Samples,
        values: ArrayLike | Sequence[str] | None = None,
        *,
        method: str = "auto",
        kernel: str | None = None,
        epsilon: float | str | None = None,
        degree: int | None = None,
        smoothing: ArrayLike | None = None,
        neighbors: float | None = None,
        tolerance: float | None = None,
        weight: str | None = None,
        regions: Iterable[Any] | None = None,
        scale: ArrayLike | None = None,
        geographic: bool = False,
        merge_distance: float | None = None,
        guard: bool = True,
        derivatives: Sequence[str] = (),
        anisotropy: str | Sequence[float] | None = None,
        sigma: ArrayLike | None = None,
        min: float | None = None,
        max: float | None = None,
        transform: str | None = None,
        circular: float | None = None,
        robust: bool = False,
        crs: object = None,
        gradient: ArrayLike | None = None,
        period: ArrayLike | None = None,
        zones: Clip | Callable[..., ArrayLike] | None = None,
        steps: int | None = None,
        threshold: float | None = None,
        coords: str | Sequence[str] | None = None,
        region: Iterable[Any] | None = None,
        derivative: str | Sequence[str] | None = None,
        no_guard: bool = False,
        planar: bool = False,
        where: Conditions | None = None,
        vector: Names | Sequence[Names] | None = None,
        nodata: Marks = (),
        dates: str | None = None,
        log_axes: ArrayLike | None = None,
        skew: float | None = None,
        calm: float | None = None,
        average: str | None = None,
        rank: int | None = None,
        covariate: Names | Mapping[str, Any] | ArrayLike | None = None,
        drift: ArrayLike | None = None,
        covariate_axes: bool | str | None = None,
        faults: Clip | None = None,
        breaks: Clip | None = None,
        dip: ArrayLike | None = None,
        classes: bool = False,
        stations: bool | str | None = None,
    ) -> None:
        given = {key: own for key, own in locals().items() if key not in ("self", "sites")}
        given["region"] = either("regions", regions, region)
        given["derivatives"] = either("derivatives", derivatives, derivative)
        given["method"] = None if method == "auto" else method
        switches = {
            "geographic": geographic,
            "planar": planar,
            "robust": robust,
            "classes": classes,
        }
        for key in (key for key in ("covariate_axes", "stations") if isinstance(given[key], bool)):
            given[key] = "yes" if given[key] else "no"
        given |= {key: bool(own) or None for key, own in switches.items()}
        given["no_guard"] = bool(no_guard or not guard) or None
        if neighbors == math.inf and method in ("auto", "global"):
            given |= {"method": "global", "neighbors": None}
        own = source(sites, {key: value for key, value in given.items() if value is not None})
        self._adopt(_native.Model(*own))
        self._shape = row_shape(values, own, len(self.names))
        is_file = isinstance(sites, Samples) or own.table.file
        self._source = own.copy() if self._model.has_further and not is_file else None
        told = sites._origin.warnings if isinstance(sites, Samples) else []
        _warn(warning for warning in self._model.warnings if warning not in told)

    def _adopt(self, model: _native.Model) -> None:
        self._model = model
        self._others: dict[tuple[int, ...], _native.Model] = {}

    def _fit_for(self, path: FilePath, options: dict[str, Any]) -> _native.Model:
        """The fit for these targets, which may make a frame's height or date one more axis."""
        if self._source is None:
            return self._model
        own = self._source
        columns = tuple(_native.Model.columns_for(*own, (path, options)))
        if len(columns) == len(self.axes):
            return self._model
        if columns not in self._others:
            self._others[columns] = _native.Model(*own, (path, options))
            _warn(self._others[columns].warnings)
        return self._others[columns]

    @property
    def flags(self) -> str:
        """The command-line flags that repeat the model's settings, or those of its largest part."""
        return self._model.flags()

    @property
    def summary(self) -> str:
        """What was chosen and how well it predicts, in one plain line."""
        return self._model.summary()

    @property
    def axes(self) -> tuple[str, ...]:
        """The names of the coordinates."""
        return tuple(self._model.coordinates().names())

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the value columns."""
        return tuple(self._model.names())

    @property
    def crs(self) -> str | None:
        """The coordinate system of the sites, as `EPSG:N` or well-known text."""
        return self._model.coordinates().crs()

    @property
    def parts(self) -> list[dict[str, Any]]:
        """`region`, `columns`, `sites` and `flags` for each set of columns that chose alike."""
        keys = ("region", "columns", "sites", "flags")
        return [dict(zip(keys, part[:4], strict=True)) for part in self._model.parts()]

    @property
    def convergence(self) -> dict[str, float] | None:
        """`iterations`, and `residual` over the values' range, if the fit was iterative."""
        found = self._model.convergence()
        return None if found is None else {"iterations": found[0], "residual": found[1]}

    @property
    def compared(self) -> list[dict[str, Any]]:
        """`flags`, held-out `rmse`, `weight` and `reason` of each candidate, likeliest first."""
        keys = ("flags", "rmse", "weight", "reason")
        return [dict(zip(keys, one, strict=True)) for one in self._model.compared()]

    @property
    def native_norm(self) -> Array:
        """The fit's norm in the kernel's native space, in the shape of one site's values."""
        return np.reshape(self._model.native_norms(), self._shape)

    def __repr__(self) -> str:
        return f"<meshfree.Model {self.flags}>"

    def _repr_html_(self) -> str:
        return self._shown

    @cached_property
    def _shown(self) -> str:
        return self._model.report(None, {})

    def __call__(self, targets: ArrayLike) -> Array:
        """The values at the targets."""
        return self.evaluate(targets).values

    def evaluate(
        self,
        targets: ArrayLike,
        *,
        derivatives: Sequence[str] = (),
        power: bool = False,
        std: bool = False,
        regions: Iterable[Any] | None = None,
        max_distance: float | None = None,
        clip: Clip | None = None,
        error_bound: bool = False,
        region: Iterable[Any] | None = None,
        derivative: str | Sequence[str] | None = None,
        exceed: float | None = None,
        simulate: int = 0,
        seed: int = 0,
        covariate: ArrayLike | None = None,
    ) -> Evaluation:
        """The values, with any derivatives, the power function and a standard deviation.

        `error_bound` adds the power function times the `native_norm`, in the data's units.
        `exceed` adds the chance of a value `above` that level. `simulate` adds so many `draws` of
        the field, along a first axis. A model's covariates come from `covariate`, which has a row
        for each target; or from the targets' frame; or from their rasters.

        A target has its region from `regions`, its frame, or its nearest site. One farther than
        `max_distance` from every site gets NaN, and so does one outside `clip`: `"hull"`, a file,
        shapes of Shapely or GeoPandas, or the corners of a ring and of its holes.
        """
        names = as_list(either("derivatives", derivatives, derivative))
        options = {
            "derivatives": names,
            "power": bool(power),
            "std": bool(std),
            "error_bound": bool(error_bound),
            "regions": labels(either("regions", regions, region)),
            "covariate": None if covariate is None else points(covariate, "covariate"),
            **_chances(exceed, simulate, seed),
            "max_distance": quantities(max_distance),
            **area_options("clip", clip),
        }
        at = table(targets, "the targets")
        fit = self._fit_for("-", {"at": at})
        (layers, bounds, (spread, in_units)), (above, draws), warnings = fit.evaluate(at, options)
        _warn(warnings)
        shape = (len(layers[0]), *self._shape)
        values, *slopes = (layer.reshape(shape) for layer in layers)
        return Evaluation(
            values,
            dict(zip(names, slopes, strict=True)),
            bounds,
            None if spread is None else spread.reshape(shape),
            None if in_units is None else in_units.reshape(shape),
            None if above is None else above.reshape(shape),
            np.reshape(draws, (len(draws), *shape)) if draws else None,
        )

    def over(
        self,
        polygons: Clip,
        *,
        std: bool = False,
        exceed: float | None = None,
        simulate: int = 0,
        seed: int = 0,
        max_distance: float | None = None,
    ) -> dict[str, Array]:
        """The columns of `--over`: each polygon's `area`, and the mean of each value over it.

        The polygons are a file, shapes of Shapely or GeoPandas, or the rings of one. The options
        add the deviation of that mean, its chance of passing a level, and draws of it.

        >>> sites = np.random.default_rng(0).random((100, 2))
        >>> Model(sites, sites[:, 0]).over([[0, 0], [1, 0], [0, 1]])
        {'area': array([0.5]), 'value': array([0.33333333])}
        """
        options = {"std": bool(std), "max_distance": quantities(max_distance)}
        options |= _chances(exceed, simulate, seed) | area_options("over", polygons)
        names, columns, warnings = self._model.over(None, options)
        _warn(warnings)
        return dict(zip(names, columns.T, strict=True))

    def write(
        self,
        path: FilePath,
        *,
        at: FilePath | ArrayLike | None = None,
        grid: int | Sequence[int] | None = None,
        spacing: ArrayLike | None = None,
        like: FilePath | None = None,
        bounds: ArrayLike | None = None,
        derivatives: Sequence[str] = (),
        power: bool = False,
        std: bool = False,
        max_distance: float | None = None,
        clip: Clip | None = None,
        levels: ArrayLike | None = None,
        keep: str | Sequence[str | int] | None = None,
        sheet: str | int | None = None,
        dates: str | None = None,
        nodata: Marks = (),
        error_bound: bool = False,
        derivative: str | Sequence[str] | None = None,
        over: Clip | None = None,
        exceed: float | None = None,
        simulate: int = 0,
        seed: int = 0,
        title: str | None = None,
        range: ArrayLike | None = None,
        shade: bool = False,
    ) -> None:
        """Writes results in the format of the path's extension, as `meshfree evaluate` does.

        Give one of `at` (a file, a frame or an array), `grid`, `spacing`, `like` (a raster) and
        `over` (polygons). `keep`, `sheet`, `dates` and `nodata` are about the file of targets.
        Along an axis of dates, plain numbers in `spacing` and `bounds` are days. A picture takes a
        `title`, the `range` of its colours, and a hill `shade`.
        """
        reading = {"keep": listed(keep), "sheet": listed(sheet), "region": self._model.region()}

        def read(given: Any, purpose: str) -> Table | None:
            if isinstance(given, str | PathLike):
                layout = reading | cell_rules(nodata, dates) | {purpose: True}
                return Table(str(given), file=_native.File(given, layout))
            return None if given is None else table(given, "the targets")

        options = {
            "at": read(at, "at"),
            "grid": None if grid is None else np.ravel(grid).tolist(),
            "like": read(like, "like"),
            "spacing": quantities(spacing),
            "bounds": quantities(bounds),
            "levels": numbers(levels),
            "error_bound": bool(error_bound),
            "derivatives": as_list(either("derivatives", derivatives, derivative)),
            "power": bool(power),
            "std": bool(std),
            "max_distance": quantities(max_distance),
            **area_options("clip", clip),
            "keep": listed(keep),
            **_chances(exceed, simulate, seed),
            **_look(title, range, shade),
        }
        if over is None:
            _warn(self._fit_for(path, options).write(path, options))
        elif any(own is not None for own in (at, grid, spacing, like, bounds, levels, keep)):
            raise ValueError("`over` takes the place of other targets, and of their options")
        else:
            _warn(self._model.over(path, options | area_options("over", over))[2])

    def grid(self, grid: int | Sequence[int] | None = None, **options: Any) -> "xarray.Dataset":
        """The results on a grid: a variable for each value, and for all else that is asked for.

        The options are those of `write`, such as `spacing`, `bounds`, `std` and `clip`. North
        comes before east, and runs down. The coordinate system stands where rioxarray reads it.

        >>> sites = np.random.default_rng(0).random((100, 2))
        >>> Model(sites, sites[:, 0], kernel="cubic").grid(spacing=0.5, bounds=[0, 1, 0, 0.5]).sizes
        Frozen({'y': 2, 'x': 3})
        """
        # The command's own writer lays out the grid, so that the two cannot differ.
        with tempfile.TemporaryDirectory() as folder:
            self.write(Path(folder, "grid.nc"), grid=grid, **options)
            return _xarray.load_grid(Path(folder, "grid.nc"))

    def report(
        self,
        path: FilePath,
        *,
        title: str | None = None,
        range: ArrayLike | None = None,
        shade: bool = False,
        clip: Clip | None = None,
        max_distance: float | None = None,
    ) -> None:
        """Writes the page of `--report` to an `.html` file. A notebook shows it for any model.

        It has the map with its sites and its deviation, the errors at held-out sites, the
        variogram, and what was cleaned. The options are those of `write`.
        """
        options = {"max_distance": quantities(max_distance), **area_options("clip", clip)}
        self._model.report(path, options | _look(title, range, shade))

    def cross_validate(
        self,
        *,
        against: Samples | tuple[ArrayLike, ArrayLike] | None = None,
        hold_out: tuple[ArrayLike, Iterable[Any]] | None = None,
        output: FilePath | None = None,
        report: FilePath | None = None,
        title: str | None = None,
        range: ArrayLike | None = None,
        shade: bool = False,
    ) -> dict[str, Any]:
        """The figures of `meshfree validate`, for all the value columns together.

        They are `n`, `rmse`, `mae`, `max_error`, `bias`, `r2` and `cover`; `held_out` says what
        each prediction did without. `against` has other sites and their values, which then take
        the place of held-out ones. `hold_out` has the sites and a label for each, and leaves out
        whole groups. `output` is a table or a picture of the errors. `report` is a page, with the
        `title`, `range` and `shade` of `Model.report`.

        >>> sites = np.random.default_rng(0).random((200, 2))
        >>> model = Model(sites, np.sin(3 * sites[:, 0]), kernel="cubic")
        >>> model.cross_validate(hold_out=(sites, sites[:, 1] > 0.5))["held_out"]
        'each of 2 groups in turn'
        """
        options = {"output": output, "report": report, **_look(title, range, shade)}
        if hold_out is not None:
            if against is not None or not isinstance(hold_out, tuple) or len(hold_out) != 2:
                raise ValueError("`hold_out` is the pair of sites and labels, without `against`")
            options["hold_out"] = table(hold_out[0], "the sites"), labels(hold_out[1])
        fit, checks = self._model, None
        if isinstance(against, Samples):
            own = against._in_file() if fit.region() else against._table()
            checks = own, math.prod(against.values.shape[1:])
        elif against is not None:
            sites, values = table(against[0], "the other sites"), value_columns(against[1])[0]
            fit = self._fit_for("-", {"at": sites})
            unnamed = [column._replace(name="") for column in values]
            checks = sites.beside(unnamed, height_of(against[0], sites)), len(values)
        (n, figures, held_out), warnings = fit.check(checks, options)
        _warn(warnings)
        return {"n": n, **dict(figures), "held_out": held_out}

    def held_out(self) -> list[dict[str, Any]]:
        """Each part's `columns`, `sites` and `values`, and the `errors` of cross-validation."""
        keys = ("columns", "sites", "values", "errors")
        parts = self._model.held_out()
        return [dict(zip(keys, (columns, *arrays), strict=True)) for columns, arrays in parts]

    def save(self, path: str | PathLike[str]) -> None:
        """Writes the model in the format that `meshfree evaluate` reads."""
        self._model.save(path)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Model":
        """Reads a saved model, and repeats its warnings.

        Several value columns come back as `(n, m)`, and one as `(n,)`.
        """
        model = cls.__new__(cls)
        model._adopt(_native.Model.from_bytes(Path(path).read_bytes()))
        model._shape, model._source = (len(model.names),) if len(model.names) > 1 else (), None
        _warn(model._model.warnings)
        return model

    def __getstate__(self) -> tuple[bytes, tuple[int, ...], Source | None]:
        return self._model.to_bytes(), self._shape, self._source

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._adopt(_native.Model.from_bytes(state[0]))
        self._shape, self._source = state[1], state[2] if len(state) > 2 else None

    transfer_matrix = staticmethod(_transfer.transfer_matrix)
