"""The defaults on public data, beside independent methods."""

import meshfree
import meshio
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.interpolate import LinearNDInterpolator
from scipy.sparse.linalg import splu
from scipy.spatial import Delaunay, cKDTree

pytestmark = pytest.mark.filterwarnings("ignore::meshfree.DataWarning")


def rmse(errors):
    return np.sqrt(np.mean(np.square(errors)))


def test_sic97_is_predicted_with_an_honest_deviation(data):
    known, every = (
        np.loadtxt(data / name, skiprows=6, delimiter=",")
        for name in ("sic_obs.dat", "sic_full.dat")
    )
    held = every[~np.isin(every[:, 0], known[:, 0])]
    result = meshfree.Model(known[:, 1:3], known[:, 3]).evaluate(held[:, 1:3], std=True)
    errors = result.values - held[:, 3]
    assert rmse(errors) <= 57 and 0.88 <= np.mean(np.abs(errors) <= 2 * result.std) <= 0.99


def error_over_delaunay(sites, values, held):
    triangles = Delaunay(sites[~held] - sites[0], qhull_options="QJ")
    linear = LinearNDInterpolator(triangles, values[~held])(sites[held] - sites[0]) - values[held]
    ours = meshfree.Model(sites[~held], values[~held])(sites[held]) - values[held]
    return rmse(ours[np.isfinite(linear)]) / rmse(linear[np.isfinite(linear)])


def test_held_out_flight_lines(data):
    table = pd.read_csv(data / "britain-magnetic.csv.xz")
    lines = pd.factorize(
        table.survey_area + table["line-number-segment"].str.rsplit("-", n=1).str[0]
    )[0]
    assert (
        error_over_delaunay(
            table[["longitude", "latitude"]].to_numpy(),
            table.total_field_anomaly_nt.to_numpy(),
            lines % 10 == 0,
        )
        < 1
    )


def test_held_out_runs_of_drill_holes(data):
    table = pd.read_csv(data / "albatite_SD_points.csv").to_numpy()
    assert (
        error_over_delaunay(table[:, :3], table[:, 3], np.arange(len(table)) // 100 % 10 == 0) < 1.1
    )


def finite_elements(path, time):
    """The vertices, and the heat equation from `x + y z` by cotangent weights and small steps."""
    rows = [line.split() for line in path.read_text().splitlines() if line.strip()]
    vertices = np.array([row[1:4] for row in rows if row[0] == "v"], float)
    faces = np.array(
        [[int(corner.split("/")[0]) - 1 for corner in row[1:]] for row in rows if row[0] == "f"]
    )
    edges = vertices[np.roll(faces, 1, axis=1)] - vertices[np.roll(faces, 2, axis=1)]
    areas = np.linalg.norm(np.cross(edges[:, 0], edges[:, 1]), axis=1)[:, None, None] / 2
    places = (np.repeat(faces, 3, axis=1).ravel(), np.tile(faces, 3).ravel())
    stiffness = sparse.csc_matrix(
        ((edges @ edges.transpose(0, 2, 1) / (4 * areas)).ravel(), places)
    )
    mass = sparse.csc_matrix(((areas * (1 + np.eye(3)) / 12).ravel(), places))
    u, step = vertices[:, 0] + vertices[:, 1] * vertices[:, 2], splu(mass + time / 500 * stiffness)
    for _ in range(500):
        u = step.solve(mass @ u)
    return vertices, u


def test_heat_on_a_real_mesh(data):
    vertices, expected = finite_elements(data / "spot.obj", 0.1)
    start = vertices[:, 0] + vertices[:, 1] * vertices[:, 2]
    for dx in [0.1, 0.05, 0.02, None]:
        grid = meshfree.surface.Discretization(data / "spot.obj", dx)
        u = grid.sample(grid.heat(lambda x, y, z: x + y * z, 0.1), vertices)
        assert start.min() <= u.min() and u.max() <= start.max()
        assert np.abs(u - expected).max() <= 0.005 * np.ptp(expected)


def test_albatite_becomes_a_watertight_surface(data, command):
    command(f"interpolate {data}/albatite_SD_points.csv --spacing 10 --levels 0 -o body.ply")
    mesh = meshio.read("body.ply")
    corners = mesh.cells[0].data
    edges = [
        (a, b) for face in corners.tolist() for a, b in zip(face, face[1:] + face[:1], strict=True)
    ]
    assert len(set(edges)) == len(edges) and set(edges) == {(b, a) for a, b in edges}
    assert np.linalg.det((mesh.points - mesh.points[0])[corners]).sum() > 0
    table = pd.read_csv(data / "albatite_SD_points.csv")
    contacts = table[table.SignedDistance == 0][["X", "Y", "Z"]]
    assert np.median(cKDTree(mesh.points).query(contacts)[0]) < 5
