"""Interpolation on Dask arrays, for data that outgrows one machine."""

import math
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import dask.array as da
import numpy as np
from dask.delayed import delayed
from dask.highlevelgraph import HighLevelGraph
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import Array, DataWarning, is_time, real
from ._axes import Axes
from ._cluster import cleaning, files
from ._cluster.local import Nearest
from ._cluster.rows import Graph, Rows, rows_of
from ._cluster.smooth import Smooth
from ._cluster.tiling import Tiling
from ._interpolator import settle
from ._polygons import FilePath
from ._tables import is_frame

if TYPE_CHECKING:
    import xarray

__all__ = ["evaluate", "grid", "interpolate", "read_parquet"]

# A tile has about this many numbers, in its sites' coordinates and values: 500,000 sites on a map.
_TILE_NUMBERS = 1_500_000
# Tiles are smaller if each would have more than this many targets for a site.
_TARGETS_A_SITE = 4


def _by_rows(array: Any) -> Any:
    array = da.asarray(array)
    return array.rechunk(dict.fromkeys(range(1, array.ndim), -1))


def _coordinates(array: Any, axes: Axes) -> Any:
    """Points by rows, read as the sites were. Dask's own conversion would drop column names."""
    return _by_rows(axes.read(array) if is_frame(array) else array)


def _numbers(array: Any, axes: Axes) -> Any:
    """The targets' coordinates, with times counted in the sites' unit."""
    array = _coordinates(array, axes)
    return array.map_blocks(axes.read, meta=np.empty((0, 0))) if is_time(array) else array


def evaluate(model: Callable[[Any], NDArray[Any]], targets: Any) -> Any:
    """A fitted `Model` or `RBFInterpolator` at chunked targets, lazily. Each worker gets a copy."""
    if is_frame(targets):
        # A frame is in memory already, and only the model knows what its columns mean.
        empty = model(targets.head(0) if hasattr(targets, "head") else targets[:0])
        blocks = [(delayed(targets, traverse=False), len(targets))]
    else:
        targets = _by_rows(targets)
        empty = model(np.empty((0, *targets.shape[1:])))
        blocks = list(zip(targets.to_delayed().ravel(), targets.chunks[0], strict=True))
    shared = delayed(model, traverse=False)
    return da.concatenate(
        [
            da.from_delayed(shared(block), (count, *empty.shape[1:]), empty.dtype)
            for block, count in blocks
        ]
    )


def _targets(first: int, points: Any) -> Rows:
    points = real(points)
    is_finite = np.isfinite(points).all(axis=1)
    if not is_finite.all():
        row = first + int(is_finite.argmin())
        raise ValueError(f"coordinates must be finite, but those of row {row} are not; drop it")
    return rows_of(first + np.arange(len(points)), points, np.empty((len(points), 0)))


def _sites(first: int, points: Any, values: Any) -> tuple[Rows, NDArray[np.int64]]:
    """The rows that have values, each with its share of the smoothing; and the other rows."""
    data = real(values).reshape(len(points), math.prod(values.shape[1:]))
    part = _targets(first, points)._replace(data=np.column_stack([data, np.ones(len(data))]))
    is_whole, is_empty = np.isfinite(data).all(axis=1), np.isnan(data).all(axis=1)
    if not (is_whole | is_empty).all():
        row = first + int((is_whole | is_empty).argmin())
        raise ValueError(f"row {row} has an infinite value or lacks some; fit each column alone")
    return part.take(is_whole), part.rows[is_empty]


def _skipped(total: int, rows: list[NDArray[np.int64]]) -> tuple[int, int] | None:
    every = np.concatenate(rows)
    if len(every) == total:
        raise ValueError("no row has a value")
    return (len(every), int(every[0])) if len(every) else None


def _report(skipped: Any, merged: Any, others: list[str]) -> None:
    """Raises the warnings where the user is: on the client, if this is one of its workers."""
    try:
        import distributed

        distributed.get_worker()
        say: Callable[..., None] = distributed.warn
    except (ImportError, ValueError):
        say = warnings.warn
    for message in _native.summary({"skipped": skipped, "merged": merged}) + others:
        say(message, DataWarning)


def _home(edges: NDArray[np.int64], results: Rows) -> Rows:
    return results.sent(np.searchsorted(edges, results.rows, side="right") - 1)


def _chunk(first: int, shape: tuple[int, ...], results: Rows, _: None) -> Array:
    """The results in the targets' order. A further column has weights, by which they are means."""
    rows, width = results.rows - first, math.prod(shape[1:])
    sums = np.column_stack([np.bincount(rows, column, shape[0]) for column in results.data.T])
    means = sums[:, :width] / sums[:, width:] if sums.shape[1] > width else sums
    return real(means).reshape(shape)


def _method(method: str | None, neighbors: Any, sites: int, given: Any) -> Nearest | Smooth:
    if method == "pu" or (method is None and neighbors is None):
        if neighbors is not None:
            given = {**given, "neighbors": neighbors}
        return Smooth(given)
    if method not in (None, "local") or neighbors is None or neighbors < 1:
        raise ValueError('`method` must be "pu", or "local" with `neighbors` of at least 1')
    kernel = settle(given["kernel"] or "thin_plate_spline", given["epsilon"], given["degree"])
    shape = (kernel[0], abs(kernel[1]), kernel[2])
    return Nearest(shape, float(given["smoothing"] or 0), int(min(neighbors, sites)))


def interpolate(
    sites: Any,
    values: Any,
    targets: Any,
    *,
    neighbors: int | None = None,
    smoothing: float | None = None,
    kernel: str | None = None,
    epsilon: float | None = None,
    degree: int | None = None,
    tile_size: int | None = None,
    method: str | None = None,
) -> Any:
    """The values at the targets, lazily, from samples that no worker holds all of.

    With `neighbors`, the result is that of `RBFInterpolator` with the same arguments, whatever the
    tiles: repeats are merged, stencils widened and wild values repaired as on one machine.
    Otherwise the method is `"pu"`, which is smooth, and what is left unset is chosen from a sample.
    Space is cut into tiles of about `tile_size` sites. Warnings are raised on the client, once.

    >>> sites = da.random.default_rng(0).random((4000, 2), chunks=(1000, 2))
    >>> lazy = interpolate(sites, sites[:, 0], [[0.25, 0.5]], neighbors=20, tile_size=1000)
    >>> lazy.compute().round(12)
    array([0.25])
    """
    axes = Axes.of(sites)
    sites, values, targets = _numbers(sites, axes), _by_rows(values), _numbers(targets, axes)
    if (
        sites.ndim != 2
        or targets.shape[1:] != sites.shape[1:]
        or values.shape[:1] != sites.shape[:1]
    ):
        raise ValueError(
            "expected sites (P, N), values (P, ...) and targets (Q, N), with known chunk sizes"
        )
    if tile_size is None:
        tile_size = max(1, _TILE_NUMBERS // (sites.shape[1] + math.prod(values.shape[1:])))
    if min(tile_size, len(sites)) < 1:
        raise ValueError("`tile_size` and the number of sites must be at least 1")
    given = {"kernel": kernel, "epsilon": epsilon, "degree": degree, "smoothing": smoothing}
    solver = _method(method, neighbors, len(sites), given)
    load = max(len(sites), len(targets) / _TARGETS_A_SITE)
    tiles = min(len(sites), max(1, math.ceil(load / tile_size)))
    return _in_tiles(solver, sites, values.rechunk({0: sites.chunks[0]}), targets, tiles)


def _in_tiles(solver: Nearest | Smooth, sites: Any, values: Any, targets: Any, tiles: int) -> Any:
    graph = Graph()

    def read(function: Callable[..., Any], *arrays: Any) -> list[Any]:
        starts = np.cumsum((0, *arrays[0].chunks[0]))[:-1].tolist()
        blocks = [
            [(array.name, at, *[0] * (array.ndim - 1)) for array in arrays]
            for at in range(len(starts))
        ]
        return [graph.add(partial(function, a), *b) for a, b in zip(starts, blocks, strict=True)]

    parcels, empty = graph.unzip(read(_sites, sites, values))
    skipped = graph.add(partial(_skipped, len(sites)), empty)
    when = "always" if isinstance(solver, Smooth) else "skipped" if solver.smoothing else "repeats"
    raw = Tiling.of(graph, parcels, len(sites), tiles)
    tiling, verdict, merged = cleaning.merge(raw, skipped, when)
    asked = tiling.sort(read(_targets, targets))
    results, warnings = solver.solve(tiling, verdict, asked, len(sites))
    report = graph.add(_report, skipped, merged, warnings)

    name, counts = f"interpolate-{graph.token}", targets.chunks[0]
    edges, rest = np.cumsum((0, *counts)), values.shape[1:]
    for at, parcel in enumerate(
        graph.exchange(graph.each(partial(_home, edges), results), len(counts))
    ):
        chunk = partial(_chunk, int(edges[at]), (counts[at], *rest))
        graph.tasks[(name, at, *[0] * len(rest))] = (chunk, parcel, report)
    layers = HighLevelGraph.from_collections(name, graph.tasks, [sites, values, targets])
    return da.Array(layers, name, (counts, *((size,) for size in rest)), np.float64)


def read_parquet(
    path: FilePath | Sequence[FilePath], coords: Sequence[str], values: str | Sequence[str]
) -> tuple[Any, Any]:
    """The sites and the values in Parquet files or a folder of them, as lazy arrays.

    A chunk is a few row groups. One value column gives `(n,)`, and a list of them `(n, m)`.
    """
    names = [values] if isinstance(values, str) else list(values)
    table = files.parquet_columns(path, [*coords, *names])
    first = len(coords)
    return table[:, :first], table[:, first] if isinstance(values, str) else table[:, first:]


def grid(
    sites: Any,
    values: Any,
    spacing: ArrayLike,
    *,
    bounds: ArrayLike | None = None,
    coords: Sequence[str] | None = None,
    names: str | Sequence[str] | None = None,
    **options: Any,
) -> "xarray.Dataset":
    """A lazy grid, laid out as that of `Model.grid`. Its `to_zarr` writes it chunk by chunk.

    `bounds` are `x0, x1, y0, y1, ...`, east first; without them the sites are read once to find
    theirs. `coords` and `names` name the axes and the variables. The options are those of
    `interpolate`.

    >>> sites = da.random.default_rng(0).random((4000, 2), chunks=(1000, 2))
    >>> lazy = grid(sites, sites[:, 1], 0.5, bounds=[0, 1, 0, 1], neighbors=20)
    >>> lazy["value"].sel(x=0.5, y=0.5).values.round(12).item()
    0.5
    """
    import xarray

    own = Axes.of(sites)
    sites, values = _numbers(sites, own), _by_rows(values)
    dimension, columns = sites.shape[1], math.prod(values.shape[1:])
    coords = list(coords or own.names or "xyz"[:dimension])
    usual = ["value"] if columns == 1 else [f"value{at + 1}" for at in range(columns)]
    names = usual if names is None else [names] if isinstance(names, str) else list(names)
    if (len(coords), len(names)) != (dimension, columns):
        raise ValueError(f"give {dimension} names as `coords`, and {columns} as `names`")
    order = _native.map_order(coords)
    if order != sorted(order):
        sites, coords = sites[:, order], [coords[at] for at in order]
    if bounds is None:
        bounds = da.stack([sites.min(axis=0), sites.max(axis=0)], axis=1).compute()
    axes = files.grid_axes(np.array(own.numbers(bounds)), np.array(own.numbers(spacing)), dimension)
    results = interpolate(sites, values, files.grid_nodes(axes), **options).reshape(-1, columns)
    shape = [len(axis) for axis in reversed(axes)]
    layers = {name: (coords[::-1], results[:, at].reshape(shape)) for at, name in enumerate(names)}
    return xarray.Dataset(layers, dict(zip(coords, axes, strict=True)))
