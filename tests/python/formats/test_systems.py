"""Coordinate systems in each spelling, beside PROJ."""

import json
import re
from pathlib import Path

import geopandas as gpd
import meshfree
import numpy as np
import pyproj
import pytest
import rasterio
import rioxarray  # noqa: F401 (it gives arrays their `rio`)
import xarray as xr
from numpy.testing import assert_allclose
from peers import OWN_SYSTEM, UTM, assert_on_plane, assert_read_as_by_gdal, refusal, write_raster


@pytest.mark.parametrize("name", ["w.geojson", "w.shp", "w.parquet"])
@pytest.mark.parametrize("crs", [UTM, "EPSG:4326", "EPSG:3857", "EPSG:3035", "EPSG:25833"])
def test_features_in_are_brought_to_one_system(name, crs, wells, command):
    wells.to_crs(crs).to_parquet(name) if "parquet" in name else wells.to_crs(crs).to_file(name)
    assert meshfree.read(name).crs == crs
    assert_on_plane(meshfree.read(name, crs=UTM), 40, atol=0.01)

    command(f"interpolate wells.csv --crs {UTM} --at {name} --keep name -o o.geojson")
    result = gpd.read_file("o.geojson")
    assert result.crs == crs and list(result["name"]) == list(wells["name"])
    assert_allclose(result.get_coordinates(), wells.to_crs(crs).get_coordinates(), rtol=1e-12)
    assert_allclose(result["v"], wells["v"], atol=0.01)


@pytest.mark.parametrize(
    "code", [27700, 2056, 2154, 2263, 4269, 26911, 28355, 21781, 4258, 2193, 20255, 5514]
)
def test_esris_text_is_known_by_its_code(code, wells):
    wells.set_geometry(wells.scale(1e-5, 1e-5, origin=(0, 0))).set_crs(
        code, allow_override=True
    ).to_file("w.shp")
    assert meshfree.read("w.shp").crs == f"EPSG:{code}"


def test_a_system_with_no_code_is_carried_and_one_that_needs_a_grid_is_refused(wells, command):
    wells.to_crs(OWN_SYSTEM).to_file("own.shp")
    with pytest.warns(meshfree.DataWarning, match="datums"):
        assert_on_plane(meshfree.read("own.shp", crs=UTM), 40, atol=0.01)
    command("interpolate own.shp --grid 5 -o o.tif")
    with rasterio.open("o.tif") as raster:
        assert raster.crs.to_dict()["lat_0"] == 47.3
    wells.to_crs(31467).to_file("dhdn.geojson")
    with pytest.warns(meshfree.DataWarning, match="datums"):
        assert_on_plane(meshfree.read("dhdn.geojson", crs=UTM), 40, atol=10)
    wells.set_crs(26711, allow_override=True).to_file("old.shp")
    message = refusal(f"interpolate wells.csv --crs {UTM} --at old.shp -o o.csv")
    assert "NAD27" in message and UTM in message


CODES = [27700, 2056, 2154, 2263, 3035, 3413, 3577, 5513, 2053, 28992, 31467, 6933, 20255, 26331]
OWN_SYSTEMS = [
    "+proj=tmerc +lat_0=1 +lon_0=10.5 +k=0.9999 +x_0=200000 +datum=WGS84 +units=us-ft",
    "+proj=lcc +lat_1=44 +lat_2=49 +lat_0=40 +lon_0=5 +R=6371229",
    "+proj=lcc +lat_1=44 +lat_0=44 +lon_0=5 +k=0.999 +datum=WGS84",
    "+proj=stere +lat_0=90 +lat_ts=60 +lon_0=20 +datum=WGS84",
    "+proj=sterea +lat_0=47 +lon_0=8 +k=0.9999 +datum=WGS84",
    "+proj=aeqd +lat_0=47 +lon_0=8 +datum=WGS84",
    "+proj=merc +lat_ts=47 +datum=WGS84 +units=km",
    "+proj=moll +lon_0=3 +datum=WGS84",
]


def places(system, count=3):
    """Longitudes and latitudes over the area of a system."""
    area = system.area_of_use
    west, south, east, north = area.bounds if area else (8, 46, 10, 48)
    east += 360 * (east < west)
    ticks = (np.arange(count) + 0.5) / count
    lon, lat = np.meshgrid(west + (east - west) * ticks, south + (north - south) * ticks)
    return (lon.ravel() + 180) % 360 - 180, lat.ravel()


def on_own_datum(system):
    way = pyproj.Transformer.from_crs(system.geodetic_crs, system, always_xy=True)
    return np.column_stack(way.transform(*places(system)))


def spellings(system):
    """Its texts, with no code for the whole."""
    plain = system.to_json_dict()
    plain.pop("id", None)
    bare = pyproj.CRS.from_json_dict(plain)
    return {"json": json.dumps(plain), "second": bare.to_wkt(), "esri": bare.to_wkt("WKT1_ESRI")}


@pytest.mark.parametrize("crs", CODES + OWN_SYSTEMS)
def test_each_spelling_puts_points_where_proj_does(crs, command):
    system = pyproj.CRS(crs)
    lon, lat = places(system)
    frame = gpd.GeoDataFrame({"v": lon}, geometry=gpd.points_from_xy(lon, lat))
    frame.set_crs(system.geodetic_crs).to_parquet("s.parquet")
    for name, text in spellings(system).items():
        sites = meshfree.read("s.parquet", crs=text).sites
        assert_allclose(sites, on_own_datum(system), atol=0.02, rtol=0, err_msg=name)


@pytest.mark.parametrize("crs", CODES + OWN_SYSTEMS)
def test_what_is_written_is_found_again(crs, command):
    system = pyproj.CRS(crs)
    points = on_own_datum(system)
    model = meshfree.Model(points, np.ones(9), crs=system, kernel="cubic")
    found = {"array": (model.grid(grid=3)["value"] * 2 + 1).rio.crs}
    for name in ("o.tif", "o.asc", "o.nc"):
        model.write(name, grid=3)
        with rasterio.open(name) as raster:
            found[name] = raster.crs
    found["file"] = (xr.load_dataset("o.nc")["value"] * 2).rio.crs
    model.write("o.parquet", grid=3)
    found["o.parquet"] = gpd.read_parquet("o.parquet").crs
    for name, own in found.items():
        way = pyproj.Transformer.from_crs(own.to_wkt(), system, always_xy=True)
        assert_allclose(way.transform(*points.T), points.T, atol=0.02, rtol=0, err_msg=name)


@pytest.mark.parametrize("version", ["WKT1_GDAL", "WKT1_ESRI", "WKT2_2019"])
def test_a_compound_system_gives_its_horizontal_part(version, wells):
    wells.to_file("w.shp")
    Path("w.prj").write_text(pyproj.CRS("EPSG:25832+7837").to_wkt(version, pretty=True))
    assert meshfree.read("w.shp").crs == "EPSG:25832"


@pytest.mark.parametrize(
    "keywords",
    [
        "Projection UTM\nZone 32\nDatum WGS84\nUnits METERS\nParameters\n",
        "Projection UTM\nZone 33\nDatum WGS84\nUnits METERS\nYshift 10000000\nParameters\n",
        "Projection ALBERS\nDatum NAD83\nUnits METERS\nParameters\n"
        "29 30 0 /* a\n45 30 0 /* b\n-96 0 0 /* c\n23 0 0 /* d\n0 /* e\n0 /* f\n",
    ],
)
def test_arcinfos_keywords(keywords, rng, command):
    write_raster("r.asc", rng.random((1, 4, 5)).round(2).astype("f4") // 0.25, crs=None)
    Path("r.prj").write_text(keywords)
    assert_read_as_by_gdal("r.asc")


@pytest.mark.parametrize(
    "code", [4277, 4314, 4230, 4301, 4284, 4150, 4289, 4313, 4265, 4312, 4156, 4202, 4272, 4618]
)
def test_the_doubt_about_a_datum_covers_its_error(code, command):
    lon, lat = places(pyproj.CRS(code), 5)
    gpd.GeoDataFrame({"v": lon}, geometry=gpd.points_from_xy(lon, lat), crs=code).to_file("s.shp")
    with pytest.warns(meshfree.DataWarning, match="datums") as told:
        ours = meshfree.read("s.shp", crs=4326).sites.T
    doubt = float(re.search(r"([\d.]+) m\b", str(told[0].message)).group(1))
    best = pyproj.Transformer.from_crs(code, 4326, always_xy=True)
    for own, place in zip(ours.T, zip(lon, lat, strict=True), strict=True):
        theirs = best.transform(*place)
        # PROJ has no shift at all for some places at sea.
        if 0 <= best.get_last_used_operation().accuracy < 999:
            assert pyproj.Geod(ellps="WGS84").inv(*own, *theirs)[2] <= doubt


def test_a_shift_that_is_coarser_than_the_samples_is_refused(wells, command):
    close = wells.set_geometry(wells.scale(0.01, 0.01, origin=(500_000, 5_200_000)))
    close.to_file("close.shp")
    close.to_crs(23032).to_file("old.shp")
    assert "may be off by 50 m" in refusal("interpolate close.shp --at old.shp -o o.csv")
    assert "may be off by 50 m" in refusal(f"interpolate old.shp --crs {UTM} --grid 3 -o o.csv")
