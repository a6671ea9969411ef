"""Features and their attributes, beside GDAL, pyarrow and DuckDB."""

import datetime
import decimal
from pathlib import Path

import duckdb
import geopandas as gpd
import meshfree
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal
from peers import (
    UTM,
    assert_on_plane,
    plane,
)


def test_heights_and_lines_are_samples(wells):
    x, y = wells.get_coordinates().to_numpy().T
    gpd.GeoSeries(gpd.points_from_xy(x, y, plane(x, y)), crs=UTM).to_file("z.shp")
    assert_on_plane(meshfree.read("z.shp"), 40)
    lines = [shapely.LineString([(5e5 + v, 52e5), (5e5, 52e5 + v / 2)]) for v in (10, 20)]
    gpd.GeoDataFrame({"v": [10, 20]}, geometry=lines, crs=UTM).to_file("contours.geojson")
    assert_on_plane(meshfree.read("contours.geojson"), 4)
    lines[1] = shapely.MultiLineString([lines[1]])
    gpd.GeoDataFrame({"v": [10, 20]}, geometry=lines, crs=UTM).to_parquet("contours.parquet")
    assert_on_plane(meshfree.read("contours.parquet"), 4)


@pytest.mark.parametrize("name", ["c.geojson", "c.shp", "c.parquet"])
def test_clipping_agrees_with_shapely(name, wells, command):
    ring = shapely.Point(500_250, 5_200_200).buffer(150) - shapely.box(500_201, 0, 500_251, 5200151)
    area = (ring - ring.centroid.buffer(30)) | shapely.Point(500_450, 5_200_350).buffer(33)
    frame = gpd.GeoDataFrame(geometry=[area], crs=UTM).to_crs(4326)
    frame.to_parquet(name) if "parquet" in name else frame.to_file(name)
    for clip, shape in ((name, area), ("hull", wells.union_all().convex_hull)):
        command(f"interpolate wells.csv --crs {UTM} --grid 41 --clip {clip} -o o.parquet")
        result = gpd.read_parquet("o.parquet")
        assert result.crs == UTM
        assert_array_equal(result["v"].notna(), result.intersects(shape.buffer(1e-6)))


@pytest.mark.parametrize("compression", ["none", "snappy", "gzip", "zstd", "brotli", "lz4"])
def test_parquet_in(compression, wells):
    frame = pd.read_csv("wells.csv").sample(frac=1, random_state=0)[["v", "y", "name", "x"]]
    frame.loc[3, "v"] = None
    frame.to_parquet("w.parquet", compression=compression, row_group_size=7)
    assert_on_plane(meshfree.read("w.parquet", coords="x,y"), 39)


def test_parquet_types(command):
    day = datetime.datetime(1970, 1, 3, 12)
    columns = {
        "a": (pa.array([day], pa.timestamp("ns", "Europe/Oslo")), 2.5),
        "b": (pa.array([day.date()]), 2),
        "c": (pa.array([decimal.Decimal("-1.25")]), -1.25),
        "d": (pa.array([4_000_000_000], pa.uint32()), 4e9),
        "e": (pa.array(np.array([-0.375], np.float16)), -0.375),
        "f": (pa.array(["8°30'W"]).dictionary_encode(), -8.5),
    }
    table = pa.table({"v": [1], **{name: cells for name, (cells, _) in columns.items()}})
    for legacy in (False, True):
        pq.write_table(table, "t.parquet", use_deprecated_int96_timestamps=legacy)
        sites = meshfree.read("t.parquet", coords=list(columns), values="v").sites
        assert_allclose(sites[0], [number for _, number in columns.values()])


def test_contours_lie_on_their_levels(wells, command):
    command(f"interpolate wells.csv --crs {UTM} --grid 30 --levels 300,700 -o o.geojson")
    lines = gpd.read_file("o.geojson")
    assert lines.crs == UTM and list(lines["level"]) == [300, 700]
    for level, line in zip(lines["level"], lines.geometry, strict=True):
        assert_allclose(plane(*line.xy), level, atol=1e-6)


def test_python_writes_what_the_command_does(wells, command):
    wells.to_file("w.shp")
    model = meshfree.Model(meshfree.read("w.shp"), min=0)
    model.write("a.geojson", spacing=20, clip="hull", levels=[300, 700])
    model.save("m.npz")
    command("evaluate m.npz --spacing 20 --clip hull --levels 300,700 -o b.geojson")
    assert gpd.read_file("a.geojson").equals(gpd.read_file("b.geojson")) and model.crs == UTM
    targets = pd.DataFrame({"northing": [5_200_100, 5_200_300], "easting": [500_200] * 2})
    ring = [[500_000, 5_200_000], [500_400, 5_200_000], [500_200, 5_200_200]]
    assert_allclose(model.evaluate(targets, clip=ring).values, [400, np.nan])
    with pytest.raises(ValueError, match="far from the samples"):
        model.evaluate([[9, 47]])
    with pytest.raises(ValueError, match="one of"):
        model.write("a.tif")


@pytest.mark.parametrize("encoding", ["WKB", "geoarrow"])
@pytest.mark.parametrize("has_boxes", [False, True])
def test_geoparquet_in(encoding, has_boxes, wells):
    wells.rename_geometry("place").to_parquet(
        "w.parquet", geometry_encoding=encoding, write_covering_bbox=has_boxes
    )
    samples = meshfree.read("w.parquet")
    assert_on_plane(samples, 40)
    assert samples.crs == UTM and samples.names == ("v",)


@pytest.mark.parametrize("crs", ["", f"--crs {UTM}", "--crs EPSG:2263"])
def test_duckdb_opens_our_parquet(crs, wells, command):
    command(f"interpolate wells.csv {crs} --kernel cubic --at wells.csv --keep name -o o.parquet")
    found = duckdb.sql("select * from 'o.parquet'").fetchall()
    assert [row[0] for row in found] == list(wells["name"])
    assert_allclose([row[3] for row in found], wells["v"], atol=1e-6)
    if crs:
        assert gpd.read_parquet("o.parquet").crs == crs.split()[1]
        assert [shapely.from_wkb(row[4]) for row in found] == list(wells.geometry)


def test_dbf_keeps_digits_and_empty_cells(wells, command):
    days = [datetime.date(2024, 1, 1 + at % 28) if at % 3 else None for at in range(40)]
    table = wells.assign(v=wells["v"] + 1e6 + 1 / 3, seen=pd.array(days, "date32[pyarrow]"))
    table.to_file("w.shp", use_arrow=True)
    # Some programs mark their numbers as floats, which GDAL reads but never writes.
    dbf = Path("w.dbf").read_bytes()
    Path("w.dbf").write_bytes(dbf.replace(b"v" + bytes(10) + b"N", b"v" + bytes(10) + b"F"))
    theirs = gpd.read_file("w.shp")
    assert_array_equal(meshfree.read("w.shp", coords="x,y", values="v").values, theirs["v"])
    command("interpolate wells.csv --at w.shp --keep seen -o o.csv")
    assert_array_equal(pd.to_datetime(pd.read_csv("o.csv")["seen"]), theirs["seen"])


@pytest.mark.parametrize("name", ["w.geojson", "w.shp", "w.parquet"])
def test_a_target_without_a_geometry_keeps_its_row(name, wells, command):
    wells.loc[[0, 7, 39], "geometry"] = None
    wells.to_parquet(name) if "parquet" in name else wells.to_file(name)
    command(f"interpolate wells.csv --kernel cubic --at {name} --keep name -o o.csv")
    result = pd.read_csv("o.csv")
    assert list(result["name"]) == list(wells["name"])
    assert_allclose(result["v"], wells["v"].where(wells.geometry.notna()), atol=1e-6)


@pytest.mark.parametrize("name", ["w.geojson", "w.shp", "w.parquet", "w.xlsx", "w.nc"])
def test_where_selects_rows_in_any_format(name, wells):
    table = wells.assign(kind=["good", "bad"] * 20, v=wells["v"] + [0, 99] * 20)
    plain = table.join(table.get_coordinates()).drop(columns="geometry")
    writers = {
        "w.parquet": table.to_parquet,
        "w.xlsx": lambda path: plain.to_excel(path, index=False),
        "w.nc": plain.astype({"name": object, "kind": object}).to_xarray().to_netcdf,
    }
    writers.get(name, table.to_file)(name)
    assert_on_plane(meshfree.read(name, where="kind=good"), 20)


def test_contours_of_angles_do_not_follow_north(wells, command):
    frame = pd.read_csv("wells.csv")
    frame.assign(v=(frame["v"] / 10 - 60) % 360).to_csv("a.csv", index=False)
    command("interpolate a.csv --circular 360 --grid 30 --levels 0,20,180,340 -o o.geojson")
    lines = gpd.read_file("o.geojson")
    assert sorted(lines["level"]) == [0, 20, 340]
    for level, line in zip(lines["level"], lines.geometry, strict=True):
        assert_allclose(plane(*line.xy) / 10 - 60, (level + 180) % 360 - 180, atol=0.5)
