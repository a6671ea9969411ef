"""GeoTIFF and ESRI ASCII, beside GDAL."""

import os
from pathlib import Path

import meshfree
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import shapely
from numpy.testing import assert_allclose
from peers import (
    CELLS,
    UTM,
    assert_on_plane,
    assert_read_as_by_gdal,
    centres,
    plane,
    refusal,
    write_raster,
)
from rasterio.transform import Affine

TILED = {"tiled": True, "blockxsize": 16, "blockysize": 16}


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("float64", {}),
        ("float32", {"compress": "deflate", "predictor": 3, **TILED}),
        ("float64", {"compress": "lzw", "predictor": 2, **TILED}),
        ("int16", {"compress": "lzw", "predictor": 2}),
        ("int32", {"compress": "zstd", "bigtiff": "yes", **TILED}),
        ("float32", {"compress": "packbits", "endianness": "big"}),
        ("float32", {"driver": "COG", "blocksize": 16}),
        ("float32", {"driver": "AAIGrid"}),
    ],
)
def test_rasters_in(kind, options, command):
    data = plane(*centres(CELLS, (40, 50))).astype(kind)
    data[10:14, 20:25] = -9999
    write_raster("r.tif", data[None], nodata=-9999, **options)
    samples = meshfree.read("r.tif")
    assert_on_plane(samples, 1980)
    assert samples.crs == UTM


@pytest.mark.parametrize("interleave", ["pixel", "band"])
def test_bands_keep_their_names_scales_and_masks(interleave, command):
    turned = CELLS * Affine.rotation(20)
    data = plane(*centres(turned, (40, 50)))
    write_raster("r.tif", np.stack([data, (data - 3) / 2]), turned, interleave=interleave, **TILED)
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True), rasterio.open("r.tif", "r+") as raster:
        raster.descriptions, raster.scales, raster.offsets = ("höhe <m>", "b"), (1, 2), (0, 3)
        raster.write_mask(data > 100)
    assert meshfree.read("r.tif").names == ("höhe <m>", "b")
    for band in ("höhe <m>", "b"):
        assert_on_plane(meshfree.read("r.tif", values=band), (data > 100).sum())


@pytest.mark.parametrize("name", ["o.nc", "o.tif", "o.asc"])
def test_gdal_places_the_rasters(name, wells, command):
    pd.read_csv("wells.csv")[["v", "y", "x"]].to_csv("swapped.csv", index=False)
    command(f"interpolate swapped.csv --crs {UTM} --grid 9x5 -o {name}")
    with rasterio.open(name) as raster:
        assert raster.crs == UTM and raster.shape == (5, 9)
        assert_allclose(raster.read(1), plane(*centres(raster.transform, (5, 9))), atol=1e-6)
    assert_on_plane(meshfree.read(name), 45)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("uint8", {"photometric": "miniswhite"}),
        ("uint16", {"photometric": "miniswhite", "compress": "lzw"}),
        ("uint8", {"photometric": "palette"}),
        ("uint8", {"nbits": 7}),
        ("int8", {}),
        ("float32", {"nbits": 16}),
        ("float32", {"compress": "lerc"}),
        ("float32", {"compress": "lerc_deflate", **TILED}),
        ("float32", {"sparse_ok": True, **TILED}),
        ("int16", {"sparse_ok": True, "blockysize": 8}),
        ("float64", {"profile": "baseline"}),
        ("float64", {"profile": "baseline", "tfw": True}),
    ],
)
def test_stored_numbers_are_read_however_they_are_drawn_or_packed(kind, options, rng, command):
    data = rng.integers(1, 100, (1, 40, 50)).astype(kind)
    data[0, :16] = 101
    write_raster("r.tif", data, nodata=101, **options)
    assert_read_as_by_gdal("r.tif")


@pytest.mark.parametrize(("count", "colours"), [(1, "minisblack"), (3, "ycbcr")])
def test_jpeg_agrees_as_far_as_two_decoders_do(count, colours, command):
    rows, columns = np.indices((48, 48))
    data = np.stack([2 * rows, 2 * columns, rows + columns]).astype("uint8")[:count]
    write_raster("r.tif", data, compress="jpeg", photometric=colours)
    samples = meshfree.read("r.tif", nodata="none")
    with rasterio.open("r.tif") as raster:
        theirs = np.array(list(raster.sample(samples.sites)))
    assert_allclose(samples.values.reshape(-1, count), theirs, atol=3)


def test_a_world_file_places_a_plain_picture(rng, command):
    turned = CELLS * Affine.rotation(20)
    write_raster("r.tif", rng.random((1, 8, 9)), turned, profile="baseline", tfw=True)
    os.remove("r.tif.aux.xml")
    assert_read_as_by_gdal("r.tif")
    os.remove("r.tfw")
    assert "no place on a map" in refusal("interpolate r.tif --grid 3 -o o.csv")


@pytest.mark.parametrize("is_internal", [False, True])
def test_masks(is_internal, rng, command):
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=is_internal):
        write_raster("r.tif", rng.random((1, 20, 30)))
        with rasterio.open("r.tif", "r+") as raster:
            raster.write_mask(rng.random((20, 30)) < 0.7)
    assert Path("r.tif.msk").exists() != is_internal
    assert_read_as_by_gdal("r.tif")


def test_an_alpha_band_is_a_mask(rng, command):
    data = np.stack([rng.integers(0, 200, (20, 30)), 255 * (rng.random((20, 30)) < 0.7)])
    write_raster("r.tif", data.astype("uint8"), alpha="yes")
    assert_read_as_by_gdal("r.tif")


def test_the_aux_xml_has_the_last_word(rng, command):
    write_raster("r.tif", rng.integers(0, 9, (1, 20, 30)).astype("int16"))
    band = "<NoDataValue>3</NoDataValue><Offset>100</Offset><Scale>0.25</Scale>"
    Path("r.tif.aux.xml").write_text(
        f'<PAMDataset><PAMRasterBand band="1">{band}</PAMRasterBand></PAMDataset>'
    )
    assert_read_as_by_gdal("r.tif")


@pytest.mark.parametrize(
    "crs",
    [
        "EPSG:25832+7837",
        "EPSG:2263+6360",
        "EPSG:4326+5773",
        "EPSG:5513",
        "EPSG:2053",
        "+proj=utm +zone=18 +datum=NAD83 +units=us-ft",
        "+proj=tmerc +lon_0=10.5 +k=0.9999 +x_0=200000 +ellps=GRS80 +units=ft",
        "+proj=lcc +lat_1=44 +lat_2=49 +lat_0=40 +lon_0=5 +R=6371229",
        "+proj=stere +lat_0=-90 +lat_ts=-70 +lon_0=20 +datum=WGS84",
        "+proj=aea +lat_1=30 +lat_2=50 +lon_0=20 +datum=WGS84",
        "+proj=sinu +R=6371007.181",
    ],
)
def test_systems_and_scales_of_a_geotiff_go_in_and_out(crs, rng, command):
    place = Affine(0.1, 0, 9, 0, -0.1, 48) if "4326" in crs else Affine(9, 0, 7e5, 0, -9, 1e6)
    profile = {"count": 1, "height": 8, "width": 9, "dtype": "int16", "transform": place}
    with rasterio.open("r.tif", "w", crs=crs, **profile) as raster:
        raster.write(rng.integers(0, 900, (1, 8, 9)))
        raster.scales, raster.offsets = [0.1], [200]
    assert_read_as_by_gdal("r.tif")
    for name in ("o.tif", "o.asc"):
        command(f"interpolate r.tif --like r.tif -o {name}")
        with rasterio.open(name) as raster:
            written, given = raster.crs.to_wkt(), pyproj.CRS(crs).to_2d()
            corner = pyproj.Transformer.from_crs(written, given, always_xy=True).transform(
                *raster.transform * (0, 0)
            )
        assert_allclose(corner, place * (0, 0), atol=0.01, rtol=0)


def test_like_reads_no_cells(wells, command):
    write_raster("r.tif", np.ones((1, 40, 50)), CELLS * Affine.rotation(20), compress="deflate")
    with rasterio.open("r.tif") as raster:
        start, place = int(raster.get_tag_item("BLOCK_OFFSET_0_0", "TIFF", 1)), raster.transform
    with open("r.tif", "r+b") as file:
        file.seek(start)
        file.write(bytes(8))
    assert "not a usable GeoTIFF" in refusal("interpolate r.tif --grid 3 -o o.csv")
    command("interpolate wells.csv --kernel cubic --like r.tif -o o.tif")
    with rasterio.open("o.tif") as raster:
        assert raster.transform.almost_equals(place) and raster.crs == UTM
        assert_allclose(raster.read(1), plane(*centres(place, (40, 50))), atol=1e-5)


def test_nothing_stale_stays_beside_a_raster(wells, command):
    command(f"interpolate wells.csv --crs {UTM} --grid 9 -o o.asc")
    for name in ("o.asc", "o.tif"):
        Path(f"{name}.aux.xml").write_text("<PAMDataset><SRS>EPSG:3857</SRS></PAMDataset>")
        command(f"interpolate wells.csv --grid 9 -o {name}")
        with rasterio.open(name) as raster:
            assert raster.crs is None


def test_an_ascii_grid_has_square_cells_that_cover_the_samples(wells, command):
    command("interpolate wells.csv --grid 9 -o o.asc")
    assert "cellsize" in Path("o.asc").read_text()
    with rasterio.open("o.asc") as raster:
        assert wells.within(shapely.box(*raster.bounds)).all()


def test_one_date_is_a_raster(wells, command):
    frame = pd.read_csv("wells.csv").drop(columns="name")
    days = [frame.assign(date=f"2024-03-0{day}", v=frame["v"] + 50 * day) for day in (1, 2, 4)]
    pd.concat(days).to_csv("days.csv", index=False)
    bounds = "500000,500400,5200000,5200400,2024-03-03,2024-03-03"
    command(f"interpolate days.csv --kernel cubic --bounds {bounds} --spacing 50 -o o.tif")
    with rasterio.open("o.tif") as raster:
        assert_allclose(raster.read(1), plane(*centres(raster.transform, (9, 9))) + 150, atol=1e-4)
