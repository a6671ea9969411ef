"""Tiles as stretches of Morton's curve, and the search for nearest sites across them."""

import heapq
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _native
from .._arrays import Array
from .rows import Graph, Indices, Key, Rows, join

# Sites sampled for each tile, to place the cuts.
SAMPLE = 200
# Radii grow by this factor, so that sites which tie with the farthest are found too.
TIES = 1 + 1e-6

Keys = NDArray[np.uint64]


def box(part: Rows) -> Array:
    """The lowest and the highest coordinates. Without points, those are the wrong way round."""
    columns = part.points.T
    return np.array([[x.min(initial=np.inf), x.max(initial=-np.inf)] for x in columns]).T


def gaps(points: Array, corners: Array) -> Array:
    """The squared distance of each point from a box."""
    beyond = np.maximum(0, np.maximum(corners[0] - points, points - corners[1]))
    squares: Array = np.einsum("ij,ij->i", beyond, beyond)
    return squares


def near(points: Array, radii: Array | float, boxes: Array) -> Indices:
    """The boxes that come within the radius of some point, and maybe a few more."""
    reach = np.reshape(radii, (-1, 1))
    low = (points - reach).min(axis=0, initial=np.inf)
    high = (points + reach).max(axis=0, initial=-np.inf)
    is_filled = boxes[:, 0, 0] <= boxes[:, 1, 0]
    return np.flatnonzero(is_filled & ((boxes[:, 0] <= high) & (boxes[:, 1] >= low)).all(axis=1))


class Cuts(NamedTuple):
    """The box through which the curve runs, and the place on it at which each later tile starts."""

    bounds: list[tuple[float, float]]
    starts: Keys

    def keys(self, points: Array) -> Keys:
        return _native.keys(points, self.bounds)

    def tiles(self, points: Array) -> Indices:
        return np.searchsorted(self.starts, self.keys(points), side="right")


def _survey(stride: int, part: Rows) -> tuple[Array, Array]:
    return box(part), part.points[::stride].copy()


def _bounds(boxes: Any) -> list[tuple[float, float]]:
    low, high = np.min(boxes, axis=0)[0], np.max(boxes, axis=0)[1]
    return list(zip(low.tolist(), high.tolist(), strict=True))


def _cut(count: int, surveys: list[tuple[Array, Array]]) -> Cuts:
    """Halves the fullest tile in turn. Cuts at whole cells of the curve keep the tiles compact."""
    boxes, samples = zip(*surveys, strict=True)
    bounds = _bounds(boxes)
    keys = np.unique(_native.keys(np.concatenate(samples), bounds))
    fullest, starts = [(-len(keys), 0)], list[int]()
    while len(starts) + 1 < count and fullest[0][0] < -1:
        size, first = heapq.heappop(fullest)
        last = int(keys[first - size - 1])
        bit = (int(keys[first]) ^ last).bit_length() - 1
        starts.append(last >> bit << bit)
        middle = int(np.searchsorted(keys, np.uint64(starts[-1])))
        heapq.heappush(fullest, (first - middle, first))
        heapq.heappush(fullest, (middle - first + size, middle))
    return Cuts(bounds, np.array(sorted(starts), np.uint64))


def _address(part: Rows, cuts: Cuts) -> Rows:
    return part.sent(cuts.tiles(part.points))


def _refit(cuts: Cuts, boxes: Array) -> Cuts:
    return cuts._replace(bounds=_bounds(boxes))


def _leaving(sites: Rows, cuts: Cuts) -> Rows:
    addressed = _address(sites, cuts)
    return addressed.take(addressed.to != sites.to)


def _settle(sites: Rows, left: Rows, arrived: Rows) -> Rows:
    if not left.size and not arrived.size:
        return sites
    return join([sites.take(~np.isin(sites.rows, left.rows)), arrived]).distinct()


def _requests(k: int, asking: Rows, own: Rows, cuts: Cuts, boxes: Array) -> Rows:
    """The points for each other tile that may have one of their `k` nearest, with their radii."""
    radii = np.full(asking.size, np.inf)
    if own.size >= k and asking.size:
        asking = asking.take(_may_reach_out(k, asking.points, own.points, cuts))
        radii = _native.nearest(own.points, asking.points, k)[0] * TIES
    asking = asking._replace(data=np.column_stack([radii, asking.data]))
    parcels = [asking.take(slice(0))]
    for tile in near(asking.points, radii, boxes) if asking.size else []:
        if tile != asking.to[0]:
            parcels.append(asking.take(gaps(asking.points, boxes[tile]) <= radii**2).sent(tile))
    return join(parcels)


def _may_reach_out(k: int, points: Array, sites: Array, cuts: Cuts) -> NDArray[np.bool_]:
    """A quick test, which clears most points. Any `k` sites bound the radius of the nearest."""
    keys = cuts.keys(sites)
    order = np.argsort(keys)[: len(sites) // k * k]
    runs = sites.take(order, axis=0).reshape(-1, k, sites.shape[1]).transpose(0, 2, 1).copy()
    run = np.searchsorted(keys[order[k::k]], cuts.keys(points))
    farthest = np.maximum(points - runs.min(axis=2)[run], runs.max(axis=2)[run] - points)
    radii = np.sqrt(np.einsum("ij,ij->i", farthest, farthest))[:, None] * TIES
    # A box lies in one tile if its lowest and its highest corner do.
    reaches: NDArray[np.bool_] = cuts.tiles(points - radii) != cuts.tiles(points + radii)
    return reaches


def _replies(k: int, asking: Rows, sites: Rows) -> Rows:
    """For each origin, the sites that may be among the `k` nearest of its points."""
    parcels = [sites.take(slice(0))]
    for origin in np.unique(asking.data[:, -1]) if sites.size else []:
        own = asking.take(asking.data[:, -1] == origin)
        low, high = (own.points - own.data[:, :1]).min(0), (own.points + own.data[:, :1]).max(0)
        close = sites.take(((low <= sites.points) & (sites.points <= high)).all(axis=1))
        if close.size:
            parcels.append(close.take(_native.nearest(close.points, own.points, k)[1]).sent(origin))
    return join(parcels)


def _signed(part: Rows) -> Rows:
    """The points alone, each with the tile that asks for it."""
    return part._replace(data=part.to[:, None].astype(float))


def _at_home(asking: Rows, requests: Rows) -> Rows:
    unbounded = np.column_stack([np.full(asking.size, np.inf), asking.data])
    return join([asking._replace(data=unbounded), requests])


def _boxes(boxes: Sequence[Array]) -> Array:
    return np.array(boxes)


class Tiling:
    """Sites in tiles: the tasks of the `cuts`, of each tile's sites, and of all their `boxes`."""

    def __init__(self, graph: Graph, cuts: Key, tiles: list[Key]) -> None:
        self.graph, self.cuts, self.tiles = graph, cuts, tiles
        self.boxes = graph.add(_boxes, graph.each(box, tiles))

    @classmethod
    def of(cls, graph: Graph, parcels: list[Key], sites: int, count: int) -> "Tiling":
        """This many tiles, for parcels of about so many sites in all."""
        surveys = graph.each(partial(_survey, max(1, sites // (SAMPLE * count))), parcels)
        cuts = graph.add(partial(_cut, count), surveys)
        return cls(graph, cuts, graph.exchange(graph.each(_address, parcels, cuts), count))

    def refitted(self) -> "Tiling":
        """The tiles after some sites have moved a little, which may take them across a cut."""
        cuts = self.graph.add(_refit, self.cuts, self.boxes)
        left = self.graph.each(_leaving, self.tiles, cuts)
        arrived = self.graph.exchange(left, len(left))
        return Tiling(self.graph, cuts, self.graph.each(_settle, self.tiles, left, arrived))

    def sort(self, parcels: list[Key]) -> list[Key]:
        """Other points, in the same tiles."""
        return self.graph.exchange(self.graph.each(_address, parcels, self.cuts), len(self.tiles))

    def _ask(self, asking: list[Key], k: int) -> list[Key]:
        sent = self.graph.each(partial(_requests, k), asking, self.tiles, self.cuts, self.boxes)
        return self.graph.exchange(sent, len(self.tiles))

    def halos(self, points: list[Key], k: int) -> list[Key]:
        """For each tile's points, the other tiles' sites that may be among their `k` nearest."""
        asked = self._ask(self.graph.each(_signed, points), k)
        replies = self.graph.each(partial(_replies, k), asked, self.tiles)
        return self.graph.exchange(replies, len(points))

    def nearest(self, points: list[Key], k: int) -> list[Key]:
        """For the points in each tile of another tiling, sites that include their `k` nearest."""
        home = self.sort(self.graph.each(_signed, points))
        asked = self.graph.each(_at_home, home, self._ask(home, k))
        replies = self.graph.each(partial(_replies, k), asked, self.tiles)
        return self.graph.exchange(replies, len(points))
