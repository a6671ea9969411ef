"""Makes the invented data of the manual, in `examples/`."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
FOLDER = Path(__file__).parents[1] / "examples"
RNG = np.random.default_rng(2)


def bump(points: Array, x: float, y: float, width: float) -> Array:
    return np.asarray(np.exp(-((points - [x, y]) ** 2).sum(axis=1) / width**2))


def write_table(name: str, header: str, points: Array, *columns: list[str]) -> None:
    cells = zip(points, *columns, strict=True)
    rows = (",".join([f"{x:.0f}", f"{y:.0f}", *rest]) for (x, y), *rest in cells)
    (FOLDER / name).write_text("\n".join([header, *rows, ""]))


def write_features(name: str, kind: str, shapes: dict[str, Any]) -> None:
    geometries = {key: {"type": kind, "coordinates": own} for key, own in shapes.items()}
    rows = [
        json.dumps({"type": "Feature", "properties": {"name": key}, "geometry": own})
        for key, own in geometries.items()
    ]
    text = ",\n".join(rows)
    (FOLDER / name).write_text(f'{{"type": "FeatureCollection", "features": [\n{text}\n]}}\n')


def terrain(points: Array) -> Array:
    x, y = points.T / 1000
    valleys = np.abs(np.sin(x / 5 + 1.5 * np.sin(y / 9))) + np.abs(np.sin(y / 4 + np.cos(x / 7)))
    return np.asarray(80 + (250 + 900 * bump(points, 38e3, 24e3, 17e3)) * valleys)


def climate() -> None:
    """Stations, which keep to the low ground, and the terrain."""
    rows, columns = np.indices((60, 90))
    cells = 700 * np.c_[columns.ravel() + 0.5, 59.5 - rows.ravel()]
    header = "ncols 90\nnrows 60\nxllcorner 0\nyllcorner 0\ncellsize 700"
    heights = terrain(cells).reshape(60, 90)
    np.savetxt(FOLDER / "terrain.asc", heights, "%.0f", header=header, comments="")
    sites = RNG.random((70, 2)) * [63e3, 42e3]
    sites = sites[terrain(sites) < 1200]
    warmth = 14 - 0.0065 * terrain(sites) - sites[:, 1] / 3e4 + 0.2 * RNG.normal(size=len(sites))
    listed = [f"{own:.0f}" for own in terrain(sites)], [f"{own:.1f}" for own in warmth]
    write_table("stations.csv", "x,y,height,temperature", sites, *listed)


def horizon() -> None:
    """Wells on a dome that a bent fault cuts. The throw dies out at both ends of that."""
    ways = np.linspace(1000, 4200, 9)
    trace = np.c_[ways, 1500 + 0.3 * ways + 250 * np.sin(ways / 800)].round()
    write_features("fault.geojson", "LineString", {"main": trace.tolist()})
    wells = RNG.random((140, 2)) * [5000, 4000]
    across = wells[:, 1] - np.interp(wells[:, 0], *trace.T)
    throw = 45 * np.sin(np.pi * np.clip((wells[:, 0] - 1000) / 3200, 0, 1)) ** 1.5
    top = -980 + 160 * bump(wells, 2600, 1900, 1700)
    top -= throw * np.sign(across) * np.exp(-np.abs(across) / 1200)
    write_table("wells.csv", "x,y,top", wells, [f"{own:.1f}" for own in top])


def site() -> None:
    """Arsenic in soil round two spills, with a detection limit of 2 mg/kg, and three parcels."""
    cores = RNG.random((110, 2)) * [600, 400]
    logarithm = 0.4 + 4 * bump(cores, 200, 250, 120) + 2.8 * bump(cores, 430, 130, 90)
    arsenic = np.exp(logarithm + 0.25 * RNG.normal(size=len(cores)))
    write_table("soil.csv", "x,y,arsenic", cores, ["<2" if a < 2 else f"{a:.1f}" for a in arsenic])
    corners = {
        "works": [[100, 170], [290, 170], [290, 340], [100, 340]],
        "gardens": [[330, 50], [540, 50], [500, 210], [330, 210]],
        "school": [[380, 260], [560, 260], [560, 370], [380, 370]],
    }
    write_features("parcels.geojson", "Polygon", {k: [[*v, v[0]]] for k, v in corners.items()})


def waves(points: Array, angle: float, lengths: tuple[float, float]) -> Array:
    """A random field of unit variance, with these lengths along a direction and across it."""
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    # Waves from Student's distribution add up to a Matérn field.
    numbers = RNG.normal(size=(2, 400)) / np.sqrt(RNG.chisquare(3, 400) / 3)
    phases = points @ turn / lengths @ numbers + RNG.uniform(0, 2 * np.pi, 400)
    return np.asarray(np.cos(phases).sum(axis=1) / np.sqrt(200))


def gauges() -> None:
    """A day's rain in bands. One gauge is listed twice, and one has a mark for no reading."""
    places = RNG.random((160, 2)) * [3, 1.6]
    rain = np.exp(2.7 + 0.5 * waves(places * [76, 111], 0.7, (90, 25)))
    cells = [f"{own:.1f}" for own in rain * (1 + 0.04 * RNG.normal(size=len(rain)))]
    cells[41] = "-9999"
    listed = enumerate(zip(places + np.array([7, 46]), cells, strict=True))
    rows = [f"G{at + 1:03},{lon:.3f},{lat:.3f},{cell}" for at, ((lon, lat), cell) in listed]
    (FOLDER / "gauges.csv").write_text("\n".join(["gauge,lon,lat,rain", *rows, rows[7], ""]))


def flight() -> None:
    """A magnetic field along 13 flight lines. The instrument failed for a stretch of two."""
    line, along = np.indices((13, 100)).reshape(2, -1)
    places = np.c_[60.0 * along, 330 * line + 25 * np.sin(along / 9 + line)]
    field = 120 * waves(places, 1.1, (600, 330)) + RNG.normal(size=len(line))
    kept = ~(np.isin(line, [6, 7]) & (np.abs(along - 62) < 14))
    listed = [f"L{own + 1}" for own in line[kept]], [f"{own:.1f}" for own in field[kept]]
    write_table("flight.csv", "x,y,line,anomaly", places[kept], *listed)


def profiles() -> None:
    """A few exact heights across a terrace, and many noisy readings of a tide."""
    distances = np.array([0, 6, 15, 22, 27, 31, 34, 38, 60, 68, 80.0])
    heights = 12 + 3 * np.tanh((distances - 31) / 2) + np.sin(distances / 7) / 2
    hours = np.sort(RNG.uniform(0, 24, 90))
    levels = 2 + np.sin(hours / 2) + 0.4 * np.sin(hours) + 0.2 * RNG.normal(size=len(hours))
    tables = {"terrace": ("x,height", distances, heights), "tide": ("t,level", hours, levels)}
    for name, (header, *columns) in tables.items():
        table = np.transpose(columns)
        np.savetxt(FOLDER / f"{name}.csv", table, "%.2f", ",", header=header, comments="")


if __name__ == "__main__":
    climate()
    horizon()
    site()
    gauges()
    flight()
    profiles()
