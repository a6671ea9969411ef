"""Our files in other people's readers, and theirs in ours."""

import meshio
import numpy as np
import pandas as pd
import pytest
import rasterio

NAME = "<b>=Höhe & co"


@pytest.fixture
def plane(command, rng):
    sites = rng.random((200, 2)) * [4, 2] + [10, 50]
    frame = pd.DataFrame(
        {"x": sites[:, 0], "y": sites[:, 1], NAME: sites[:, 0] + 100 * sites[:, 1]}
    )
    frame.to_excel("plane.xlsx", index=False)
    return "interpolate plane.xlsx --kernel cubic --bounds 10,18,50,52 --max-distance 1"


@pytest.mark.parametrize(
    "output",
    [
        "out.tif --spacing 0.5 --crs EPSG:4326 --planar --derivative dy",
        "out.tif --grid 9x9 --crs EPSG:32633",
        "out.asc --spacing 0.5",
        "out.asc --grid 17x9",
    ],
)
def test_rasterio_reads_orientation_extent_and_no_data(output, plane, command):
    command(f"{plane} -o {output}")
    with rasterio.open(output.split()[0]) as raster:
        band, (dx, dy) = raster.read(1, masked=True), raster.res
        np.testing.assert_allclose(
            raster.bounds, [10 - dx / 2, 50 - dy / 2, 18 + dx / 2, 52 + dy / 2]
        )
        np.testing.assert_allclose(
            [band[raster.index(11, 52)], band[raster.index(13, 50)]], [5211, 5013]
        )
        assert band.mask[:, -1].all() and not band.mask[:, 0].any()
        if "EPSG" in output:
            assert f"EPSG:{raster.crs.to_epsg()}" in output and raster.descriptions[0] == NAME
        if "derivative" in output:
            np.testing.assert_allclose(raster.read(2)[0, 0], 100)


@pytest.mark.parametrize("targets", ["--grid 5x3", "--at plane.xlsx"])
def test_meshio_and_numpy_read_fields(targets, plane, command):
    for output in ["out.vtk", "out.npy"]:
        command(f"interpolate plane.xlsx --kernel cubic {targets} --derivative dx -o {output}")
    mesh = meshio.read("out.vtk")
    values, slope = (field.ravel() for field in mesh.point_data.values())
    np.testing.assert_allclose(values, mesh.points @ [1, 100, 0])
    np.testing.assert_array_equal(
        np.load("out.npy").reshape(-1, 2), np.column_stack([values, slope])
    )


@pytest.mark.parametrize("output", ["out.vtk", "out.ply"])
def test_meshio_reads_surfaces(output, command):
    command(f"surface heat --surface sphere --dx 0.2 --initial z --time 0.5 -o {output}")
    mesh = meshio.read(output)
    assert len(mesh.cells_dict["triangle"]) == 2 * len(mesh.points) - 4
    np.testing.assert_allclose(mesh.point_data["u"].ravel(), mesh.points[:, 2] / np.e, atol=3e-3)
