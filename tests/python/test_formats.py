"""Each format is written by its own library and read by ours, and the other way round."""

import datetime
import decimal
import subprocess
import sys
import zipfile

import geopandas as gpd
import laspy
import meshfree
import meshio
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyproj
import pytest
import rasterio
import scipy.io
import scipy.sparse
import shapely
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from rasterio.transform import Affine

UTM = "EPSG:32632"
CELLS = Affine(10, 0, 500_000, 0, -10, 5_200_400)
OWN_SYSTEM = "+proj=laea +lat_0=47.3 +lon_0=9.1 +x_0=500000 +y_0=5200000 +ellps=GRS80"


def plane(x, y):
    return (np.asarray(x) - 500_000) + 2 * (np.asarray(y) - 5_200_000)


def centres(transform, shape):
    rows, columns = np.indices(shape)
    return transform * (columns + 0.5, rows + 0.5)


def assert_on_plane(samples, rows, atol=1e-6):
    present = ~np.isnan(samples.values)
    assert present.sum() == rows
    assert_allclose(samples.values[present], plane(*samples.sites.T[:2])[present], atol=atol)


def refusal(line):
    arguments = [sys.executable, "-m", "meshfree", *line.split()]
    done = subprocess.run(arguments, capture_output=True, text=True)
    assert done.returncode == 2, done.stderr
    return done.stderr


@pytest.fixture
def wells(rng, command):
    """Samples of the plane, also in `wells.csv`."""
    x, y = (rng.random((2, 40)) * [[500], [400]] + [[500_000], [5_200_000]]).round(2)
    frame = pd.DataFrame({"name": [f"é{at}" for at in range(40)], "x": x, "y": y, "v": plane(x, y)})
    frame.to_csv("wells.csv", index=False)
    return gpd.GeoDataFrame(frame[["name", "v"]], geometry=gpd.points_from_xy(x, y), crs=UTM)


def write_raster(path, data, transform=CELLS, crs=UTM, **options):
    count, height, width = data.shape
    shape = {"count": count, "height": height, "width": width, "dtype": data.dtype}
    with rasterio.open(path, "w", transform=transform, crs=crs, **shape, **options) as raster:
        raster.write(data)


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
    assert "--at" in refusal("interpolate r.tif --like r.tif -o o.tif")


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


@pytest.mark.parametrize("code", [27700, 2056, 2154, 2263, 4269, 26911, 28355, 21781, 4258, 2193])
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


def test_heights_and_lines_are_samples(wells):
    x, y = wells.get_coordinates().to_numpy().T
    gpd.GeoSeries(gpd.points_from_xy(x, y, plane(x, y)), crs=UTM).to_file("z.shp")
    assert_on_plane(meshfree.read("z.shp"), 40)
    lines = [shapely.LineString([(5e5 + v, 52e5), (5e5, 52e5 + v / 2)]) for v in (10, 20)]
    gpd.GeoDataFrame({"v": [10, 20]}, geometry=lines, crs=UTM).to_file("contours.geojson")
    assert_on_plane(meshfree.read("contours.geojson"), 4)


@pytest.mark.parametrize("name", ["c.geojson", "c.shp"])
def test_clipping_agrees_with_shapely(name, wells, command):
    ring = shapely.Point(500_250, 5_200_200).buffer(150) - shapely.box(500_201, 0, 500_251, 5200151)
    area = (ring - ring.centroid.buffer(30)) | shapely.Point(500_450, 5_200_350).buffer(33)
    gpd.GeoSeries([area], crs=UTM).to_crs(4326).to_file(name)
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


def test_tables_out_keep_names_and_dates(command):
    days = pd.date_range("2024-01-01", periods=20, freq="36h")
    frame = pd.DataFrame({"id": 2**60 + np.arange(20), "well": "ö", "date": days, "v": range(20)})
    frame.to_parquet("s.parquet")
    frame.to_excel("s.xlsx", index=False)
    command("interpolate s.xlsx --at s.parquet --keep id,well -o o.parquet")
    command("interpolate s.xlsx --at s.parquet --keep id,well -o o.nc")
    for result in (pd.read_parquet("o.parquet"), xr.load_dataset("o.nc")):
        assert_array_equal(np.array(result["id"]).astype(int), frame["id"])
        assert_array_equal(result["date"], days)
        assert_array_equal(result["well"], frame["well"])
        assert_allclose(result["v"], frame["v"], atol=1e-9)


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


def climate():
    time = pd.date_range("2020-01-01", periods=4, freq="6h")
    lat, lon = np.linspace(50, 45, 6, dtype="f4"), np.linspace(5.1, 12.1, 8, dtype="f4")
    grids = np.meshgrid(np.arange(4), lat, lon, indexing="ij")
    data = grids[0] + 2.0 * grids[1] + grids[2]
    data[1, 2, 3] = np.nan
    coords = {"time": time, "lat": lat, "lon": lon}
    return xr.Dataset({"t": (("time", "lat", "lon"), data)}, coords)


@pytest.mark.parametrize(
    ("kind", "encoding"),
    [
        ("NETCDF3_CLASSIC", {}),
        ("NETCDF3_64BIT", {"dtype": "int16", "scale_factor": 0.01, "_FillValue": -32767}),
        ("NETCDF4", {"zlib": True, "shuffle": True, "chunksizes": (1, 4, 3)}),
        ("NETCDF4_CLASSIC", {"dtype": "float32", "_FillValue": 1e20}),
    ],
)
def test_netcdf_in_and_out(kind, encoding, command):
    given = climate()
    given.to_netcdf("c.nc", format=kind, encoding={"t": encoding}, unlimited_dims=["time"])
    assert meshfree.read("c.nc").axes == ("lon", "lat", "time")
    command("interpolate c.nc --like c.nc -o full.nc")
    result = xr.load_dataset("full.nc").sortby("lat", ascending=False)
    assert_array_equal(result["time"], given["time"])
    assert_allclose(result["lon"], given["lon"], rtol=1e-6)
    assert_allclose(result["t"], given["t"].interpolate_na("lon"), atol=0.01)


def test_netcdf_with_curved_or_listed_coordinates(wells):
    x, y = centres(CELLS * Affine.rotation(20), (4, 5))
    curved = xr.Dataset({"v": (("j", "i"), plane(x, y))})
    curved.assign_coords(northing=(("j", "i"), y), easting=(("j", "i"), x)).to_netcdf("c.nc")
    assert_on_plane(meshfree.read("c.nc"), 20)
    pd.read_csv("wells.csv").to_xarray().to_netcdf("p.nc")
    assert_on_plane(meshfree.read("p.nc"), 40)


@pytest.mark.parametrize("name", ["o.nc", "o.tif", "o.asc"])
def test_gdal_places_the_rasters(name, wells, command):
    pd.read_csv("wells.csv")[["v", "y", "x"]].to_csv("swapped.csv", index=False)
    command(f"interpolate swapped.csv --crs {UTM} --grid 9x5 -o {name}")
    with rasterio.open(name) as raster:
        assert raster.crs == UTM and raster.shape == (5, 9)
        assert_allclose(raster.read(1), plane(*centres(raster.transform, (5, 9))), atol=1e-6)
    assert_on_plane(meshfree.read(name), 45)


def test_contours_lie_on_their_levels(wells, command):
    command(f"interpolate wells.csv --crs {UTM} --grid 30 --levels 300,700 -o o.geojson")
    lines = gpd.read_file("o.geojson")
    assert lines.crs == UTM and list(lines["level"]) == [300, 700]
    for level, line in zip(lines["level"], lines.geometry, strict=True):
        assert_allclose(plane(*line.xy), level, atol=1e-6)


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


def test_archives_and_formulas_are_named(command):
    for member, name in (("content.xml", ".ods"), ("a.shp", "shapefile"), ("a.csv", "zip")):
        with zipfile.ZipFile("s.zip", "w") as archive:
            archive.writestr(member, "1,2,3")
        assert name in refusal("interpolate s.zip --grid 3 -o o.csv").removeprefix("error: s.zip")
    book = openpyxl.Workbook()
    for row in (["x", "y", "depth", "v"], [1, 2, 3, "=A2"], [2, 1, 4, "=A3"]):
        book.active.append(row)
    book.save("s.xlsx")
    assert "never calculated" in refusal("interpolate s.xlsx --grid 3 -o o.csv")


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
