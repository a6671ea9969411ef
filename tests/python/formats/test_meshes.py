"""Meshes and matrices, beside meshio and SciPy."""

import meshfree
import meshio
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from peers import refusal


@pytest.mark.parametrize(
    "options", [{"binary": False}, {"compression": None}, {}, {"compression": "lzma"}]
)
def test_a_field_goes_from_mesh_to_mesh(options, rng, command):
    points, targets = rng.random((9000, 3)), rng.random((30, 3))
    data = {"T": points @ [1, 2, 3], "U": points[:, ::-1].copy()}
    meshio.write("a.vtu", meshio.Mesh(points, [("tetra", [[0, 1, 2, 3]])], data), **options)
    cells = [("hexahedron", [np.arange(8)]), ("triangle", [[9, 10, 11], [12, 13, 14]])]
    own = {"point_data": {"tag": np.arange(30)}, "cell_data": {"part": [[7], [8, 9]]}}
    meshio.write("b.vtu", meshio.Mesh(targets, cells, **own), **options)
    for name in ("o.vtu", "o.vtk"):
        command(f"interpolate a.vtu --at b.vtu --kernel cubic --neighbors 20 -o {name}")
        result = meshio.read(name)
        assert_allclose(result.points, targets, rtol=1e-10)
        assert_allclose(result.point_data["T"].ravel(), targets @ [1, 2, 3], atol=1e-8)
        assert_allclose(result.point_data["U"], targets[:, ::-1], atol=1e-8)
        assert_array_equal(result.point_data["tag"].ravel(), np.arange(30))
        assert_array_equal(result.cell_data["part"][1].ravel(), [8, 9])
        for block, (kind, corners) in zip(result.cells, cells, strict=True):
            assert block.type == kind and np.array_equal(block.data, corners)
    assert ".vtu" in refusal("interpolate a.vtu --at b.vtu -o o.ply")


@pytest.mark.parametrize("binary", [False, True])
def test_ply_with_vertex_data(binary, rng, command):
    points = rng.random((30, 3))
    data = {"T": points @ [1, 2, 3], "red": np.arange(30, dtype=np.uint8)}
    quads = [("quad", np.array([[0, 1, 2, 3]], np.int32))]
    meshio.write("a.ply", meshio.Mesh(points, quads, data), binary=binary)
    command("interpolate a.ply --at a.ply --derivative dz -o o.ply")
    result = meshio.read("o.ply")
    assert set(result.point_data) == {"T", "T_dz", "red"} and result.cells[0].type == "quad"
    assert_allclose(result.point_data["T_dz"], 3, atol=1e-6)


def test_long_names_stay_whole_characters_and_apart(wells, command):
    names = ["ü" * 90 + "a", "ü" * 90 + "b"]
    pd.read_csv("wells.csv").assign(**dict.fromkeys(names, 1.0)).to_csv("n.csv", index=False)
    command(f"interpolate n.csv --coords x,y --values v,{','.join(names)} --grid 3 -o o.vtk")
    found = list(meshio.read("o.vtk").point_data)
    assert found == ["v", "%C3%BC" * 40, "%C3%BC" * 40 + "_2"]


def test_weights_for_scipy(wells, command):
    for name in ("W.npz", "W.mtx"):
        command(f"weights wells.csv --coords x,y --operator dx -o {name}")
    assert_array_equal(scipy.sparse.load_npz("W.npz").toarray(), scipy.io.mmread("W.mtx").toarray())


def test_data_on_cells_lies_at_their_centres(rng, command):
    points = rng.random((40, 3))
    cells = np.array([rng.choice(40, 4, replace=False) for _ in range(30)])
    on_cells = {"p": [points[cells].mean(axis=1) @ [1, 2, 3]]}
    meshio.write("cells.vtu", meshio.Mesh(points, [("tetra", cells)], cell_data=on_cells))
    both = meshio.Mesh(points, [("tetra", cells)], {"T": points[:, 0]}, on_cells)
    meshio.write("both.vtu", both)
    for samples in (meshfree.read("cells.vtu"), meshfree.read("both.vtu", values="p")):
        assert_allclose(samples.sites, points[cells].mean(axis=1))
        assert_allclose(samples.values, on_cells["p"][0])
    with pytest.warns(meshfree.DataWarning, match="on its cells"):
        assert meshfree.read("both.vtu").names == ("T",)
