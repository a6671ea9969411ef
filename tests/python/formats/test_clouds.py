"""LAS and LAZ, beside laspy."""

import laspy
import meshfree
import numpy as np
import pandas as pd
import pyproj
import pytest
from numpy.testing import assert_allclose
from peers import UTM, assert_on_plane, plane


@pytest.mark.parametrize("name", ["p.las", "p.laz"])
@pytest.mark.parametrize(("version", "point_format"), [("1.2", 0), ("1.2", 3), ("1.4", 7)])
def test_las_in(name, version, point_format, rng, command):
    header = laspy.LasHeader(version=version, point_format=point_format)
    header.offsets, header.scales = [5e5, 52e5, 0], [0.01] * 3
    header.add_crs(pyproj.CRS(UTM))
    cloud, (x, y) = laspy.LasData(header), rng.integers(0, 400, (2, 120_000)) + [[5e5], [52e5]]
    cloud.x, cloud.y, cloud.z, cloud.intensity = x, y, plane(x, y), plane(x, y).astype(int)
    cloud.write(name)
    samples = meshfree.read(name)
    assert_on_plane(samples, 120_000)
    assert samples.crs == UTM
    assert_on_plane(meshfree.read(name, coords="x,y", values="intensity"), 120_000)
    with open(name, "r+b") as file:
        file.truncate(5000)
    with pytest.raises(ValueError, match="not a usable LAS"):
        meshfree.read(name)


def classified(name, point_format, classes, rng):
    header = laspy.LasHeader(
        version="1.4" if point_format > 5 else "1.2", point_format=point_format
    )
    header.offsets, header.scales = [5e5, 52e5, 0], [0.01] * 3
    cloud, (x, y) = laspy.LasData(header), rng.integers(0, 400, (2, 900)) + [[5e5], [52e5]]
    cloud.x, cloud.y, cloud.z = x, y, 100 * rng.random(900)
    cloud.classification, cloud.withheld = rng.choice(classes, 900), rng.random(900) < 0.1
    cloud.write(name)
    return laspy.read(name)


@pytest.mark.parametrize(("name", "point_format"), [("p.las", 1), ("p.laz", 3), ("p.laz", 6)])
@pytest.mark.parametrize(
    ("classes", "where", "kept", "told"),
    [
        ([1, 2, 5, 6, 7, 18], None, [2], "took the ground"),
        ([1, 7, 18], None, [1], "all but noise"),
        ([1, 2, 5, 6, 7], "classification=5,6", [5, 6], "withholds"),
    ],
)
def test_the_points_that_are_data(name, point_format, classes, where, kept, told, rng, command):
    cloud = classified(name, point_format, classes, rng)
    with pytest.warns(meshfree.DataWarning) as warnings:
        samples = meshfree.read(name, where=where)
    assert any(told in str(own.message) for own in warnings)
    is_data = np.isin(cloud.classification, kept) & (np.array(cloud.withheld) == 0)
    assert_allclose(np.c_[samples.sites, samples.values], cloud.xyz[is_data], rtol=1e-14)


def test_as_targets_all_points_keep_their_rows(wells, rng, command):
    cloud = classified("p.las", 1, [2, 5, 7], rng)
    command("interpolate wells.csv --kernel cubic --at p.las -o o.csv")
    assert_allclose(pd.read_csv("o.csv")["v"], plane(cloud.x, cloud.y), atol=1e-5)


def test_a_compound_system_in_feet(rng, command):
    cloud = classified("p.las", 6, [1], rng)
    cloud.header.add_crs(pyproj.CRS("EPSG:2263+6360"))
    cloud.write("p.las")
    assert meshfree.read("p.las", where="withheld=0").crs == "EPSG:2263"
