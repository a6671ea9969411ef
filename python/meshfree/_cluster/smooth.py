"""A partition of unity in each tile, and one more that blends the tiles' fits."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import _native
from .._arrays import Array
from .._options import recipe
from .._tables import Table, table
from .rows import Key, Rows, join
from .sample import offsets, sample
from .tiling import Tiling, gaps, near

# A tile's weight falls to zero over this many of its sites' spacings. Its fit takes the sites out
# to the second figure, so that it is not one-sided where it counts.
BLEND = 3
HALO = 12
# Every tile also takes about this many sites of the whole survey, which span its gaps.
SKELETON = 2000


def _spacing(sites: Rows) -> float:
    """That of the sites if they filled a cube as wide as their tile."""
    if sites.size < 2:
        return 0.0
    return float(np.ptp(sites.points, axis=0).max() / sites.size ** (1 / sites.points.shape[1]))


def _spacings(spacings: list[float]) -> Array:
    return np.where(np.array(spacings) > 0, spacings, max(spacings) or 1.0)


def _skeleton(sites: Rows, before: list[int]) -> Rows:
    return sites.take(np.arange(0, sites.size, before[-1] // SKELETON + 1))


def _lend(sites: Rows, boxes: Array, spacings: Array) -> Rows:
    """The sites that each other tile's fit takes."""
    parcels = [sites.take(slice(0))]
    grown = boxes + np.multiply.outer(HALO * spacings, [-1, 1])[:, :, None]
    for tile in near(sites.points, 0.0, grown) if sites.size else []:
        if tile != sites.to[0]:
            parcels.append(sites.take(gaps(sites.points, grown[tile]) == 0).sent(tile))
    return join(parcels)


def _share(targets: Rows, boxes: Array, spacings: Array) -> Rows:
    """The targets for each tile, with its weight: 1 in its box, or as near as any box is."""
    parcels = [targets.take(slice(0))._replace(data=np.empty((0, 1)))]
    if not targets.size:
        return parcels[0]
    # No target is farther from the nearest box than from this one.
    first = min(boxes, key=lambda own: gaps(targets.points[:1], own)[0])
    radii = np.sqrt(gaps(targets.points, first)) + BLEND * spacings.max()
    tiles, least = near(targets.points, radii, boxes), np.full(targets.size, np.inf)
    for tile in tiles:
        least = np.minimum(least, gaps(targets.points, boxes[tile]))
    for tile in tiles:
        rest = 1 - (gaps(targets.points, boxes[tile]) - least) / (BLEND * spacings[tile]) ** 2
        parcels.append(targets._replace(data=rest[:, None] ** 3).take(rest > 0).sent(tile))
    return join(parcels)


def _warnings(tiles: list[list[tuple[str, str]]]) -> list[str]:
    """Each kind once, in the words of the first tile that has it."""
    kinds = Counter(kind for own in tiles for kind in dict(own))
    texts = dict(warning for own in reversed(tiles) for warning in own)
    return [
        f"in {count} of the {len(tiles)} tiles, with the figures of one: {texts[kind]}"
        for kind, count in kinds.items()
    ]


def _table(rows: Rows) -> Table:
    return replace(table(rows.points, "the sites"), rows=rows.rows.tolist())


def _fit(sites: Rows, values: Array, keywords: dict[str, Any]) -> _native.Model:
    """A tile cannot tell a mark for missing data from a number, so all are numbers."""
    given = keywords | {"values": values, "nodata": "none"}
    return _native.Model(*recipe(_table(sites), sites.size, given))


@dataclass(frozen=True)
class Smooth:
    """The options that were given, and the tasks that take them."""

    options: dict[str, Any]

    def _choose(self, some: Rows) -> list[tuple[list[int], dict[str, Any]]]:
        """The settings of each set of columns."""
        model = _fit(some, some.data[:, :-1], self.options | {"method": "pu"})
        return [
            (columns, {name.replace("-", "_"): text for name, text in options})
            for _, columns, _, _, options in model.parts()
        ]

    def _solve(
        self, targets: Rows, own: Rows, halo: Rows, skeleton: Rows, parts: list[Any]
    ) -> tuple[Rows, list[tuple[str, str]]]:
        """The weighted results, and last the weights."""
        sites = join([own, halo, skeleton]).distinct()
        results = np.ones((targets.size, sites.data.shape[1]))
        warnings: list[tuple[str, str]] = []
        for columns, settings in parts if targets.size else []:
            smoothing = float(settings["smoothing"]) * sites.data[:, -1]
            own = settings | {"smoothing": smoothing, "merge_distance": 0}
            model = _fit(sites, sites.data[:, columns], own)
            (layers, _, _), _, found = model.evaluate(
                _table(targets), {"max_distance": [(np.inf, None)]}
            )
            results[:, columns], warnings = layers[0], warnings + model.warnings + found
        return targets._replace(points=targets.points[:, :0], data=results * targets.data), warnings

    def solve(self, tiling: Tiling, verdict: Key, targets: list[Key], size: int) -> tuple[Any, Key]:
        """The tasks of each tile's results, and that of the warnings."""
        graph, before, count = tiling.graph, offsets(tiling), len(tiling.tiles)
        parts = graph.add(self._choose, sample(tiling, before))
        skeleton = graph.add(join, graph.each(_skeleton, tiling.tiles, before))
        atlas = (tiling.boxes, graph.add(_spacings, graph.each(_spacing, tiling.tiles)))
        halos = graph.exchange(graph.each(_lend, tiling.tiles, *atlas), count)
        shared = graph.exchange(graph.each(_share, targets, *atlas), count)
        results, warnings = graph.unzip(
            graph.each(self._solve, shared, tiling.tiles, halos, skeleton, parts)
        )
        return results, graph.add(_warnings, warnings)
