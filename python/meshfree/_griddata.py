"""`griddata`, with the interface of SciPy's."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import Array, real_or_complex, warn
from ._axes import Axes
from ._model import Model

# A point is on the hull if it is within this share of the largest coordinate, which is rounding.
_ON_HULL = 1e-14
# Such a point is moved this share of the way to the middle.
_INWARD = 1e-9


def _stacked(coordinates: Any, axes: Axes, dimension: int | None) -> Array:
    """Points along the last axis, from that or from a tuple with an array for each coordinate."""
    if isinstance(coordinates, tuple) and (len(coordinates) > 1 or dimension == 1):
        return np.stack(np.broadcast_arrays(*axes.read_each(coordinates)), axis=-1)
    array = axes.read(coordinates[0] if isinstance(coordinates, tuple) else coordinates)
    if dimension in (None, 1) and (array.ndim < 2 or (dimension == 1 and array.shape[-1] != 1)):
        return array[..., None]
    return array.reshape(-1, dimension or 1) if array.ndim == 1 else array


def _widths(sites: Array) -> Array:
    """The sites' extent along each axis, or 1 where they have none."""
    widths = np.nanmax(sites, axis=0) - np.nanmin(sites, axis=0)
    return np.where(widths > 0, widths, 1)


def _is_outside(sites: Array, targets: Array) -> NDArray[np.bool_]:
    """Whether each target lies outside the sites' convex hull."""
    from scipy.spatial import ConvexHull, Delaunay

    if sites.shape[1] == 1:
        return np.asarray((targets < sites.min()) | (targets > sites.max()))[:, 0]
    widths = _widths(sites)
    sites, targets = sites / widths, targets / widths
    centre = sites.mean(axis=0)
    hull = ConvexHull(sites - centre)
    growth = 1 + _ON_HULL * np.abs(sites).max() / np.abs(hull.equations[:, -1]).min()
    grown = Delaunay(growth * hull.points[hull.vertices])
    return np.asarray(grown.find_simplex(targets - centre) < 0)


def _cleaned(sites: Array, values: NDArray[Any], rows: NDArray[np.bool_]) -> tuple[Array, Any]:
    """These rows, with one mean for those at one site."""
    sites, values = sites[rows], values[rows]
    is_kept, groups = np.ones(len(sites), bool), _native.groups(sites, True)
    differing = [group for group in groups if (values[group] != values[group[0]]).any()]
    for group in differing:
        values[group[0]] = values[group].mean(axis=0)
    is_kept[[row for group in groups for row in group[1:]]] = False
    skipped = None if rows.all() else (int((~rows).sum()), int(rows.argmin()))
    examples = [tuple(np.flatnonzero(rows)[group[:2]].tolist()) for group in differing[:1]]
    merged = (int((~is_kept).sum()), len(differing), examples) if groups else None
    warn(_native.summary({"skipped": skipped, "merged": merged}))
    return sites[is_kept], values[is_kept]


def _by_scipy(
    sites: Array, columns: NDArray[Any], targets: Array, method: str, rescale: bool
) -> NDArray[Any]:
    """SciPy's result for each set of columns that have the same rows."""
    from scipy.interpolate import griddata

    # Qhull loses sites that are close for their distance from 0. This difference is exact.
    low = np.nanmin(sites, axis=0)
    origin = np.where(np.abs(low) > 2 * _widths(sites), low, 0)
    is_present = ~np.isnan(columns) & ~np.isnan(sites).any(axis=1, keepdims=True)
    is_known, alike = np.isfinite(targets).all(axis=1), dict[bytes, list[int]]()
    for at, rows in enumerate(is_present.T):
        alike.setdefault(rows.tobytes(), []).append(at)
    result = np.full((len(targets), columns.shape[1]), np.nan, columns.dtype)
    for some in alike.values():
        own, values = _cleaned(sites - origin, columns[:, some], is_present[:, some[0]])
        known = targets[is_known] - origin
        found = griddata(own, values, known, method, rescale=rescale).reshape(-1, len(some))
        # Rounding leaves slivers along a straight edge, in which SciPy finds no triangle.
        missed = np.flatnonzero(np.isnan(found[:, 0]))
        missed = (
            missed[~_is_outside(own + origin, known[missed] + origin)] if len(missed) else missed
        )
        if len(missed):
            inward = known[missed] + _INWARD * (own.mean(axis=0) - known[missed])
            found[missed] = griddata(own, values, inward, method, rescale=rescale).reshape(
                -1, len(some)
            )
        result[np.ix_(np.flatnonzero(is_known), np.array(some))] = found
    return result


def griddata(
    points: Any,
    values: ArrayLike,
    xi: Any,
    method: str = "linear",
    fill_value: float = np.nan,
    rescale: bool = False,
    **options: Any,
) -> NDArray[Any]:
    """`scipy.interpolate.griddata`, with the methods and the options of `Model`.

    `"nearest"`, `"linear"` and `"cubic"` are SciPy's, after missing values are left out and
    repeated sites averaged. With any option of `Model`, and for `"cubic"` beyond two dimensions,
    the last two are the kernels of those names. `"auto"` chooses everything. All but `"nearest"`
    give `fill_value` outside the convex hull.

    >>> sites = np.random.default_rng(0).random((100, 2))
    >>> griddata(sites, sites.sum(axis=1), ([0.5, 2], [0.25, 2])).round(9)
    array([0.75,  nan])
    """
    axes = Axes.of_each(points) if isinstance(points, tuple) else Axes.of(points)
    sites, data = _stacked(points, axes, None), real_or_complex(values)
    targets = _stacked(xi, axes, sites.shape[-1])
    if sites.ndim != 2 or data.shape[:1] != sites.shape[:1] or targets.shape[-1] != sites.shape[1]:
        raise ValueError("expected points (n, d), values (n, ...) and xi (..., d)")
    shape, targets = targets.shape[:-1] + data.shape[1:], targets.reshape(-1, sites.shape[1])
    if method == "nearest" and options:
        raise TypeError("the method nearest takes no options")
    if not options and (
        method in ("nearest", "linear") or (method == "cubic" and sites.shape[1] < 3)
    ):
        columns = data.reshape(len(data), -1)
        found = _by_scipy(sites, columns, targets, method, rescale)
        return np.where(np.isnan(found), fill_value, found).reshape(shape)

    if rescale and "scale" in options:
        raise TypeError("`rescale` and `scale` both set the axes' lengths; drop one of the two")
    options |= {"scale": _widths(sites)} if rescale else {}
    named = {"kernel": method, "degree": 1} if method in ("linear", "cubic") else {"method": method}
    columns = np.ascontiguousarray(data.reshape(len(data), -1)).view(np.float64)
    model = Model(sites, columns, **{**named, **options})
    is_inside = np.asarray(np.isfinite(targets).all(axis=1))
    is_inside[is_inside] = ~_is_outside(sites[np.isfinite(sites).all(axis=1)], targets[is_inside])
    result = np.full((len(targets), data[0].size), fill_value, data.dtype)
    result[is_inside] = np.ascontiguousarray(model(targets[is_inside])).view(data.dtype)
    return result.reshape(shape)
