"""`meshfree domain poisson` on hard shapes, beside graded quadratic elements of scikit-fem.

usage: shapes.py COMMAND [NAME]... [-- FLAG...]
"""

import json
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse.linalg as sparse
import shapely
import skfem
import triangle
from numpy.typing import NDArray
from scipy.spatial import KDTree
from skfem.models.poisson import laplace, mass, unit_load

Array = NDArray[Any]
FOLDER = Path(__file__).parents[2] / "target" / "shapes"
# The part `a` is held at 0, `b` has a flux or a value, and the rest is insulated or cooled.
CONDITIONS = {
    "source": (1.0, {"a": (None, 0.0), "b": (0.0, 0.0), "all": (0.0, 0.0)}),
    "through": (0.0, {"a": (None, 0.0), "b": (None, 1.0), "all": (0.0, 0.0)}),
    "cooled": (0.5, {"a": (None, 0.0), "b": (0.0, 3.0), "all": (2.0, 1.0)}),
}

# A solid's reference is slow, so it has one of those.
IN_SOLIDS = {"bracket": "cooled", "finned-block": "cooled", "slotted-block": "source"}
IN_SOLIDS |= {"elbow": "cooled", "flanged-bush": "through"}


@dataclass
class Shape:
    """Rings, of which the first is the outside, and the sides of it that are the parts a and b.

    A solid is this section, moved by `sweep` through its `stations`. Its part b is the last section
    instead, unless the sweep closes.
    """

    name: str
    rings: list[Any]
    a: int
    b: int
    sweep: Callable[[Array, float], Array] | None = None
    stations: Array = field(default_factory=lambda: np.array([0.0, 1.0]))
    closes: bool = False


def circle(centre: Any, radius: float, sides: int) -> Array:
    turns = 2 * np.pi * np.arange(sides) / sides
    return np.asarray(centre + radius * np.c_[np.cos(turns), np.sin(turns)])


def box(width: float, height: float) -> list[tuple[float, float]]:
    return [(0, 0), (width, 0), (width, height), (0, height)]


def coast(seed: int, count: int, roughness: float) -> Array:
    rng, waves = np.random.default_rng(seed), np.arange(2, count // 3)
    turns = 2 * np.pi * np.arange(count) / count
    terms = np.cos(np.outer(turns, waves) + 7 * rng.random(len(waves))) / waves**roughness
    return np.asarray(circle(0, 1, count) * np.exp(0.4 * terms.sum(axis=1))[:, None])


def comb(count: int, width: float, height: float) -> list[tuple[float, float]]:
    starts = np.linspace(1 - width, 0, count)
    fins = [
        p for x in starts for p in [(x + width, 0.1), (x + width, height), (x, height), (x, 0.1)]
    ]
    return [(0, 0), (1, 0), *fins[1:-1]]


def channel(middle: Array, width: float) -> Array:
    tangents = np.gradient(middle, axis=0)
    aside = width / 2 * tangents[:, ::-1] * [-1, 1] / np.hypot(*tangents.T)[:, None]
    return np.vstack([middle - aside, (middle + aside)[::-1]])


def extruded(length: float) -> Callable[[Array, float], Array]:
    return lambda p, way: np.c_[p, np.full(len(p), way * length)]


def revolved(angle: float) -> Callable[[Array, float], Array]:
    return lambda p, way: np.c_[
        np.outer(p[:, 0], [np.cos(way * angle), np.sin(way * angle)]), p[:, 1]
    ]


def shapes() -> Iterator[Shape]:
    rng, way = np.random.default_rng(5), np.linspace(0, 1, 90)
    yield Shape("island", [coast(1, 150, 1.3)], 0, 70)
    yield Shape("fjords", [coast(2, 600, 1.0)], 0, 300)
    yield Shape("lake", [coast(3, 200, 1.5), 0.25 * coast(4, 60, 1.2)], 10, 120)
    yield Shape("star", [circle(0, 1, 14) * np.tile([1, 0.3], 7)[:, None]], 0, 7)
    river = np.c_[5 * way, 0.5 * np.sin(14 * way) * way]
    yield Shape("river", [channel(river, 0.12)], 179, 89)
    spiral = (0.3 + way)[:, None] * np.c_[np.cos(14 * way), np.sin(14 * way)]
    yield Shape("spiral", [channel(spiral, 0.2)], 179, 89)
    zigzag = np.c_[np.arange(9), np.arange(9) % 2] * 0.5
    yield Shape("zigzag", [np.vstack([zigzag, zigzag[::-1] + [0, 0.15]])], 17, 8)
    neck = [(1, 0.495), (1.3, 0.495), (1.3, 0), (2, 0), (2, 1), (1.3, 1), (1.3, 0.505), (1, 0.505)]
    yield Shape("neck", [[(0, 0), (1, 0), *neck, (1, 1), (0, 1)]], 11, 5)
    yield Shape(
        "tee",
        [[(0, 0), (3, 0), (3, 0.2), (1.6, 0.2), (1.6, 2), (1.5, 2), (1.5, 0.2), (0, 0.2)]],
        7,
        4,
    )
    notch = [(1, 0.5), (0.4, 0.6), (1, 0.50001)]
    yield Shape("edge-crack", [[(0, 0), (1, 0), *notch, (1, 1), (0, 1)]], 0, 5)
    cracks = [
        [(x, y), (x + 0.3, y + 0.1), (x + 0.15, y + 0.0501)]
        for x, y in [(0.1, 0.2), (0.55, 0.3), (0.3, 0.7)]
    ]
    yield Shape("inner-cracks", [box(1, 1), *cracks], 0, 2)
    pile = [(2.001, 1), (2.001, 0.1), (2, 0.1), (2, 1)]
    yield Shape("pile", [[(0, 0), (5, 0), (5, 1), *pile, (0, 1)]], 6, 2)
    yield Shape(
        "electrodes",
        [[(0, 0), (0.3, 0), (0.4, 0), (1.5, 0), (1.52, 0), (2, 0), (2, 1), (0, 1)]],
        1,
        3,
    )
    yield Shape("fins", [comb(8, 0.03, 0.7)], 0, 2)
    yield Shape("thin-fins", [comb(20, 0.004, 0.5)], 0, 2)
    steps = [
        p for k in range(8) for p in [(1 - k / 8, (k + 1) / 8), (1 - (k + 1) / 8, (k + 1) / 8)]
    ]
    yield Shape("stairs", [[(0, 0), (1, 0), *steps]], 1, 16)
    centres = [(x, y) for x in np.arange(0.1, 2, 0.2) for y in np.arange(0.1, 1, 0.2)]
    yield Shape("sieve", [box(2, 1), *(circle(own, 0.085, 16) for own in centres)], 3, 1)
    pores = [circle(own + 0.04 * rng.random(2), 0.05 * rng.random() + 0.005, 5) for own in centres]
    yield Shape("pores", [box(2.1, 1.1), *pores], 3, 1)
    yield Shape("ligament", [box(1, 1), circle([0.5, 0.5], 0.498, 48)], 3, 1)
    yield Shape(
        "wedge", [[(0, 0), (3, 0), (3, 0.1), (2, 0.06)], circle([2.5, 0.04], 0.01, 12)], 1, 3
    )

    angle = [(0, 0), (2, 0), (2, 0.5), (0.5, 0.5), (0.5, 1.5), (0, 1.5)]
    yield Shape("bracket", [angle, circle([1.5, 0.25], 0.12, 16)], 1, 4, extruded(0.6))
    yield Shape("finned-block", [comb(4, 0.08, 0.5)], 0, 2, extruded(0.5))
    slot = [(0.51, 1), (0.51, 0.4), (0.49, 0.4), (0.49, 1)]
    yield Shape("slotted-block", [[(0, 0), (1, 0), (1, 1), *slot, (0, 1)]], 7, 1, extruded(0.7))
    pipe = [circle([1, 0], 0.4, 20), circle([1, 0], 0.25, 20)]
    yield Shape("elbow", pipe, 0, 10, revolved(np.pi / 2), np.linspace(0, 1, 9))
    bush = [(0.3, 0), (1, 0), (1, 0.2), (0.5, 0.2), (0.5, 0.9), (0.3, 0.9)]
    yield Shape("flanged-bush", [bush], 1, 4, revolved(2 * np.pi), np.linspace(0, 1, 25), True)


def section(shape: Shape, cells: int, finest: float) -> tuple[Array, Array, Array, Array]:
    """Points, triangles, sides and their parts: about so many cells, graded to the corners."""
    rings = [np.array(ring, float) for ring in shape.rings]
    corners, starts = np.vstack(rings), np.cumsum([0, *map(len, rings)])
    sides = [(s + k, s + (k + 1) % len(r)) for s, r in zip(starts, rings) for k in range(len(r))]  # noqa: B905
    parts = np.full(len(sides), 3)
    parts[[shape.a, shape.b]] = 1, 2
    given: dict[str, Any] = {"vertices": corners, "segments": sides, "segment_markers": parts}
    if len(rings) > 1:
        given["holes"] = [shapely.Polygon(ring).point_on_surface().coords[0] for ring in rings[1:]]
    cut = triangle.triangulate(given, "p")
    coarsest = np.sqrt(shapely.Polygon(rings[0], rings[1:]).area / max(cells, 1))
    # Of a long outline, the corners where the condition changes get the most.
    ends = corners[np.ravel([sides[shape.a], sides[shape.b]])]
    if shape.sweep:
        # A solid's few cells must also be graded to all of the wall that is held at 0.
        ends = np.vstack([ends, np.linspace(ends[0], ends[1], 12)])
    rest = max(finest, 2e-6 * len(corners) ** 1.5) if shape.sweep is None else 3 * finest
    for _ in range(25 if cells else 0):
        middles = cut["vertices"][cut["triangles"]].mean(axis=1)
        sizes = [
            0.35 * KDTree(own).query(middles)[0] + least * coarsest
            for own, least in [(ends, finest), (corners, rest)]
        ]
        cut["triangle_max_area"] = np.minimum(np.minimum(*sizes), coarsest) ** 2
        cut = triangle.triangulate(cut, "rpq25a")
    return cut["vertices"], cut["triangles"], cut["segments"], cut["segment_markers"].ravel()


def swept(
    shape: Shape, cut: tuple[Array, Array, Array, Array], ways: Array
) -> tuple[Array, Array, dict[str, Array]]:
    """The points, the tetrahedra and each part's triangles, with a layer at each of the `ways`."""
    assert shape.sweep
    points, triangles, sides, parts = cut
    stations = np.array([shape.sweep(points, way) for way in shape.stations])
    layers = np.apply_along_axis(lambda own: np.interp(ways, shape.stations, own), 0, stations)
    count = len(points) * (len(ways) - shape.closes)

    def prisms(cells: Array) -> Array:
        # Cut from the corners in their order, neighbours agree on each diagonal.
        both = np.c_[np.sort(cells), np.sort(cells) + len(points)]
        first = np.vstack([both[:, k : k + cells.shape[1] + 1] for k in range(cells.shape[1])])
        stack = [first + layer * len(points) for layer in range(len(ways) - 1)]
        return np.asarray(np.vstack(stack) % count)

    walls = {name: prisms(sides[parts == k + 1]) for k, name in enumerate(["a", "b", "rest"])}
    if not shape.closes:
        walls["rest"] = np.vstack([walls["rest"], walls["b"], triangles])
        walls["b"] = triangles + count - len(points)
    return layers.reshape(-1, 3)[:count], prisms(triangles), walls


def write(shape: Shape) -> Path:
    if shape.sweep:
        points, _, walls = swept(shape, section(shape, 0, 1), shape.stations)
        lines = [f"v {x:.7g} {y:.7g} {z:.7g}" for x, y, z in points]
        for name, triangles in walls.items():
            lines += [f"g {name}", *(f"f {a} {b} {c}" for a, b, c in triangles + 1)]
        path, text = FOLDER / f"{shape.name}.obj", "\n".join(lines)
    else:
        rings = [np.r_[ring, ring[:1]].tolist() for ring in shape.rings]
        parts = [
            ("LineString", rings[0][k : k + 2], n) for n, k in [("a", shape.a), ("b", shape.b)]
        ]
        features = [
            {
                "type": "Feature",
                "properties": {"name": n},
                "geometry": {"type": t, "coordinates": c},
            }
            for t, c, n in [("Polygon", rings, None), *parts]
        ]
        path = FOLDER / f"{shape.name}.geojson"
        text = json.dumps({"type": "FeatureCollection", "features": features})
    path.write_text(text)
    return path


def reference(shape: Shape, conditions: str) -> Array:
    """Rows of a point and the solution there, in cells that are drawn by their size."""
    mesh: Any
    if shape.sweep:
        graded = np.sin(np.linspace(0, np.pi / 2, 16)) ** 2
        ways = shape.stations if shape.closes else np.unique(np.r_[shape.stations, graded].round(9))
        points, cells, walls = swept(shape, section(shape, 60, 0.01), ways)
        mesh, element = skfem.MeshTet(points.T.copy(), cells.T.copy()), skfem.ElementTetP2()
    else:
        points, cells, sides, parts = section(shape, 4000, 1e-6)
        walls = {name: sides[parts == k + 1] for k, name in enumerate(["a", "b", "rest"])}
        mesh, element = skfem.MeshTri(points.T.copy(), cells.T.copy()), skfem.ElementTriP2()
    basis, (source, given) = skfem.Basis(mesh, element, intorder=2), CONDITIONS[conditions]
    matrix, load = laplace.assemble(basis), source * unit_load.assemble(basis)
    u, fixed = basis.zeros(), []
    rows = {tuple(sorted(mesh.facets[:, row])): row for row in mesh.boundary_facets()}
    for (alpha, value), own in zip(given.values(), walls.values(), strict=True):
        facets = np.array([rows[tuple(sorted(wall))] for wall in own])
        if alpha is None:
            fixed.append(basis.get_dofs(facets).all())
            u[fixed[-1]] = value
        elif alpha or value:
            on_wall = skfem.FacetBasis(mesh, element, facets=facets)
            matrix, load = (
                matrix + alpha * mass.assemble(on_wall),
                load + value * unit_load.assemble(on_wall),
            )
    inner, side, u, free = skfem.condense(matrix, load, x=u, D=np.concatenate(fixed))
    options = {
        "permc_spec": "MMD_AT_PLUS_A",
        "diag_pivot_thresh": 0,
        "options": {"SymmetricMode": True},
    }
    u[free] = sparse.splu(inner.tocsc(), **options).solve(side)
    sizes, corners = basis.dx.sum(axis=1), cells.shape[1]
    drawn = np.unique(np.random.default_rng(0).choice(len(sizes), 4000, p=sizes / sizes.sum()))
    nodal = u[basis.element_dofs[:, drawn]]
    middle = (
        (2 - corners) * nodal[:corners].sum(axis=0) + 4 * nodal[corners:].sum(axis=0)
    ) / corners**2
    ranges = np.full(len(drawn), np.ptp(u))
    return np.column_stack([points[cells[drawn]].mean(axis=1), middle, ranges])


def run(command: str, shape: Shape, conditions: str, flags: list[str]) -> tuple[float, float]:
    """Prints a row, and returns the largest error and its estimate, as shares of the range."""
    kept = FOLDER / f"{shape.name}-{conditions}.npy"
    if not kept.exists():
        np.save(kept, reference(shape, conditions))
    known, targets = np.load(kept), kept.with_suffix(".csv")
    header = ",".join("xyz"[: known.shape[1] - 2])
    np.savetxt(targets, known[:, :-2], delimiter=",", header=header, comments="")
    source, given = CONDITIONS[conditions]
    line = [command, "domain", "poisson", "--domain", str(write(shape)), f"--rhs={source}", *flags]
    for part, (alpha, value) in given.items():
        line.append(
            f"--dirichlet={part}={value}" if alpha is None else f"--robin={part}={alpha},{value}"
        )
    start = time.perf_counter()
    done = subprocess.run([*line, "--planar", "--at", str(targets)], capture_output=True, text=True)
    seconds = time.perf_counter() - start
    if done.returncode:
        print(shape.name, conditions, f"{seconds:.2f} s", done.stderr, end="")
        return np.inf, np.nan
    found = np.array([float(row.split(",")[-1] or "inf") for row in done.stdout.split()[1:]])
    error = np.abs(found - known[:, -2]).max() / known[0, -1]
    unknowns, estimate = re.findall(r"(?:solved for|at most) (\S+)", done.stderr)
    print(f"{shape.name:14}{conditions:8}{unknowns:>7} unknowns {seconds:6.2f} s", end="  ")
    print(f"error {error:.1e}  estimate {estimate}")
    return error, float(estimate)


if __name__ == "__main__":
    words = sys.argv[1:] or sys.exit(__doc__)
    end = words.index("--") if "--" in words else len(words)
    FOLDER.mkdir(parents=True, exist_ok=True)
    errors, estimates = np.transpose(
        [
            run(words[0], shape, conditions, words[end + 1 :])
            for shape in shapes()
            for conditions in ([IN_SOLIDS[shape.name]] if shape.sweep else CONDITIONS)
            if shape.name in words[1:end] or end == 1
        ]
    )
    honest = np.mean(estimates >= errors)
    print(f"{len(errors)} runs; largest error {errors.max():.1e}; {honest:.0%} within the estimate")
    sys.exit(int(errors.max() > 0.005 or honest < 0.95))
