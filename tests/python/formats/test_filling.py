"""Holes in rasters, filled by the command and by Python."""

import re

import meshfree
import numpy as np
import pytest
import rasterio
import rioxarray
from numpy.testing import assert_allclose, assert_array_equal
from peers import CELLS, OWN_SYSTEM, UTM, centres, launched, plane, write_raster
from rasterio.transform import Affine


@pytest.mark.parametrize("crs", [UTM, OWN_SYSTEM])
@pytest.mark.parametrize("tie", ["Area", "Point"])
def test_a_hole_is_filled_on_the_rasters_own_grid(crs, tie, command, rng):
    truth = np.sin(plane(*centres(CELLS, (40, 50))) / 200)
    data = truth + 1e-3 * rng.standard_normal(truth.shape)
    data[10:14, 20:25] = np.nan
    write_raster("r.tif", data[None], crs=crs)
    with rasterio.open("r.tif", "r+") as raster:
        raster.update_tags(AREA_OR_POINT=tie)
    command("interpolate r.tif --like r.tif -o full.tif")
    with rasterio.open("r.tif") as before, rasterio.open("full.tif") as after:
        assert after.crs == before.crs and after.transform.almost_equals(before.transform)
        assert_allclose(after.read(1), np.where(np.isnan(data), after.read(1), data), atol=1e-5)
        assert_allclose(after.read(1), truth, atol=0.01)


def bands(path):
    with rasterio.open(path) as raster:
        return raster.read()


@pytest.mark.parametrize("turn", [0, 25])
def test_no_known_cell_changes_and_both_ways_fill_alike(turn, rng, command):
    place = CELLS * Affine.rotation(turn)
    data = plane(*centres(place, (40, 50))) + rng.standard_normal((2, 40, 50))
    data[0, 10:14, 20:25] = data[1, 12:18, 22:27] = np.nan
    write_raster("r.tif", data, place)
    command("interpolate r.tif --like r.tif -o full.tif")
    full, is_known = bands("full.tif"), ~np.isnan(data)
    assert_array_equal(full[is_known], data[is_known])
    assert np.abs(full - plane(*centres(place, (40, 50)))).max() < 5
    if not turn:
        write_raster("one.tif", data[:1])
        command("interpolate one.tif --like one.tif -o full.tif")
        in_python = meshfree.fill(rioxarray.open_rasterio("one.tif"))
        assert_allclose(in_python, bands("full.tif"), rtol=1e-6)


def test_a_small_hole_takes_few_cells(command):
    data = np.sin(plane(*centres(CELLS, (700, 700))) / 900)
    data[300:304, 400:404] = np.nan
    write_raster("r.tif", data[None])
    summary = launched("interpolate r.tif --like r.tif --kernel cubic -o o.tif").stderr
    sites = re.search(r"([\d,]+) sites", summary).group(1)
    assert int(sites.replace(",", "")) < 3000


@pytest.mark.parametrize("first", [-180, 0])
def test_a_hole_at_the_seam_is_filled_from_both_sides(first, command):
    place = Affine(2, 0, first, 0, -2, 60)
    lon, lat = np.radians(centres(place, (60, 180)))
    truth = np.sin(9 * lon) * np.cos(lat) ** 3
    data = truth.copy()
    data[20:40, :4] = np.nan
    write_raster("r.tif", data[None], place, "EPSG:4326")
    command("interpolate r.tif --like r.tif -o o.tif")
    assert_allclose(bands("o.tif")[0], truth, atol=0.01)
    assert_allclose(meshfree.fill(rioxarray.open_rasterio("r.tif"))[0], truth, atol=0.01)


def test_the_outline_keeps_the_sea_empty(command):
    x, y = centres(CELLS, (40, 50))
    truth = np.where(np.hypot(x - 500_250, y - 5_200_200) < 170, plane(x, y), np.nan)
    data = truth.copy()
    data[18:22, 20:25] = np.nan
    write_raster("r.tif", data[None])
    command("interpolate r.tif --like r.tif --clip outline -o o.tif")
    assert_allclose(bands("o.tif")[0], truth, atol=1e-4)
    in_python = meshfree.fill(rioxarray.open_rasterio("r.tif"), clip="outline")
    assert_allclose(in_python[0], truth, atol=1e-4)
