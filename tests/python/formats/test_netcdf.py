"""NetCDF by the CF conventions, beside netCDF4, xarray and PROJ."""

import datetime

import meshfree
import netCDF4
import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from peers import (
    CELLS,
    assert_on_plane,
    centres,
    plane,
    refusal,
)
from rasterio.transform import Affine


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


EAST, NORTH = {"units": "degrees_east"}, {"units": "degrees_north"}
DAYS = {"units": "days since 1970-01-01"}


def save(variables, path="f.nc", kind="NETCDF4"):
    """A variable is its dimensions, values and attributes. Masked cells stay unwritten."""
    with netCDF4.Dataset(path, "w", format=kind) as file:
        for name, (dimensions, values, attributes) in variables.items():
            values = np.ma.asarray(values)
            for dimension, length in zip(dimensions.split(), values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, length)
            variable = file.createVariable(name, values.dtype, dimensions.split())
            variable.set_auto_maskandscale(False)
            variable[...] = values.filled(netCDF4.default_fillvals[values.dtype.str[1:]])
            variable.setncatts(attributes)


def assert_rows(samples, *columns, atol=1e-9):
    found = np.c_[samples.sites, samples.values]
    expected = np.column_stack([np.ravel(own) for own in np.broadcast_arrays(*columns)])
    tables = [own[~np.isnan(own).any(axis=1)] for own in (found, expected)]
    assert_allclose(*(own[np.argsort(own[:, -1], kind="stable")] for own in tables), atol=atol)


@pytest.mark.parametrize("kind", ["i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8"])
@pytest.mark.parametrize(
    "packing", [{}, {"scale_factor": 0.01, "add_offset": 5.0}, {"valid_range": (3, 25)}]
)
def test_cells_never_written_are_holes(kind, packing, command):
    cells = np.ma.masked_inside(np.arange(30, dtype=kind).reshape(5, 6), 7, 9)
    lon, lat = np.arange(6.0), np.arange(5.0)
    packing = {
        key: np.array(own, kind) if key == "valid_range" else own for key, own in packing.items()
    }
    save({"lon": ("lon", lon, EAST), "lat": ("lat", lat, NORTH), "v": ("lat lon", cells, packing)})
    with netCDF4.Dataset("f.nc") as file:
        theirs = file["v"][:].astype(float).filled(np.nan)
    assert_rows(meshfree.read("f.nc", nodata="none"), lon, lat[:, None], theirs, atol=1e-6)


@pytest.mark.parametrize(("unit", "metres"), [("m", 1), ("km", 1000)])
@pytest.mark.parametrize("has_text", [False, True])
@pytest.mark.parametrize("code", [3413, 3031, 3035, 32632, 5070, 3034, 6933, 3395])
def test_projected_axes_in_their_unit(code, has_text, unit, metres, command):
    mapping = pyproj.CRS(code).to_cf()
    mapping = {key: own for key, own in mapping.items() if has_text or key != "crs_wkt"}
    x, y, cells = 4e5 + 1e4 * np.arange(4), 2e6 - 1e4 * np.arange(3), np.arange(12.0).reshape(3, 4)
    axes = {
        name: (
            name,
            own / metres,
            {"units": unit, "standard_name": f"projection_{name}_coordinate"},
        )
        for name, own in (("x", x), ("y", y))
    }
    save({**axes, "crs": ("", np.int32(0), mapping), "v": ("y x", cells, {"grid_mapping": "crs"})})
    lon, lat = pyproj.Transformer.from_crs(code, 4326, always_xy=True).transform(*np.meshgrid(x, y))
    assert_rows(meshfree.read("f.nc", crs=4326), lon, lat, cells, atol=1e-6)


def test_a_rotated_pole(command):
    pole = {
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_latitude": 39.25,
        "grid_north_pole_longitude": -162.0,
    }
    east, north, cells = np.linspace(-9, 9, 4), np.linspace(-5, 5, 3), np.arange(12.0).reshape(3, 4)
    save(
        {
            "rlon": ("rlon", east, {"units": "degrees", "standard_name": "grid_longitude"}),
            "rlat": ("rlat", north, {"units": "degrees", "standard_name": "grid_latitude"}),
            "pole": ("", np.int32(0), pole),
            "v": ("rlat rlon", cells, {"grid_mapping": "pole"}),
        }
    )
    way = pyproj.Transformer.from_crs(pyproj.CRS.from_cf(pole), 4326, always_xy=True)
    assert_rows(meshfree.read("f.nc"), *way.transform(*np.meshgrid(east, north)), cells, atol=1e-7)


def test_two_dimensional_coordinates_come_before_the_indices(command):
    j, i = np.indices((3, 4))
    lon, lat, cells = 5 + i + 0.2 * j, 40 + j - 0.1 * i, 4.0 * j + i
    given = xr.Dataset(
        {"v": (("y", "x"), cells)},
        {"x": range(4), "y": range(3), "a": (("y", "x"), lon, EAST), "b": (("y", "x"), lat, NORTH)},
    )
    given.to_netcdf("f.nc")
    assert_rows(meshfree.read("f.nc"), lon, lat, cells)
    assert_allclose(
        meshfree.Model(given, kernel="cubic")(np.c_[lon[1], lat[1]]), cells[1], atol=1e-6
    )


STATIONS = {
    "lon": ("station", [8.0, 9.5, 7.2], EAST),
    "lat": ("station", [47.0, 46.1, 45.7], NORTH),
    "station": ("station", np.int32([101, 907, 350]), {"cf_role": "timeseries_id"}),
}
OWNERS, TIMES = np.int32([0, 0, 1, 1, 1, 2]), np.array([1.0, 2, 1, 2, 3, 2])
READINGS = {"coordinates": "time lat lon"}


def padded(numbers):
    table = np.ma.masked_all((3, 3))
    table[OWNERS, [0, 1, 0, 1, 2, 0]] = numbers
    return table


def by_day(numbers):
    table = np.ma.masked_all((3, 3))
    table[TIMES.astype(int) - 1, OWNERS] = numbers
    return table


RAGGED = {"time": ("obs", TIMES, DAYS), "v": ("obs", np.arange(6.0), READINGS)}
LAYOUTS = {
    "contiguous": {**RAGGED, "n": ("station", np.int32([2, 3, 1]), {"sample_dimension": "obs"})},
    "indexed": {**RAGGED, "of": ("obs", OWNERS, {"instance_dimension": "station"})},
    "incomplete": {
        "time": ("station obs", padded(TIMES), DAYS),
        "v": ("station obs", padded(range(6)), READINGS),
    },
    "orthogonal": {
        "time": ("time", [1.0, 2, 3], DAYS),
        "v": ("time station", by_day(range(6)), {"coordinates": "lat lon"}),
    },
}


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF4"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_of_stations(layout, kind, command):
    save({**STATIONS, **LAYOUTS[layout]}, kind=kind)
    lon, lat = (np.take(STATIONS[name][1], OWNERS) for name in ("lon", "lat"))
    assert_rows(meshfree.read("f.nc"), lon, lat, TIMES, np.arange(6))


def test_a_number_that_only_counts_is_no_axis(rng, command):
    cells = (("member", "lat", "lon"), rng.random((3, 4, 5)))
    xr.Dataset({"v": cells}, {"member": [1, 2, 3], "lat": range(4), "lon": range(5)}).to_netcdf(
        "f.nc"
    )
    assert "member" in refusal("interpolate f.nc --grid 3 -o o.csv")
    samples = meshfree.read("f.nc", where="member=2")
    assert_rows(samples, np.arange(5), np.arange(4)[:, None], cells[1][1])
    save({"station": STATIONS["station"], **LAYOUTS["orthogonal"]})
    assert "station" in refusal("interpolate f.nc --grid 3 -o o.csv")


def test_gathered_cells(command):
    land, lon, lat = np.int32([1, 2, 5, 7, 10]), np.arange(4.0), 40 + np.arange(3.0)
    grid = {"lon": ("lon", lon, EAST), "lat": ("lat", lat, NORTH)}
    save({**grid, "land": ("land", land, {"compress": "lat lon"}), "v": ("land", land / 2, {})})
    assert_rows(meshfree.read("f.nc"), lon[land % 4], lat[land // 4], land / 2)


@pytest.mark.parametrize("first", [0, 1])
def test_ugrid_on_nodes_and_on_faces(first, rng, command):
    x, y = rng.random((2, 6))
    faces = np.ma.masked_equal(np.int32([[0, 1, 2, 3], [1, 2, 4, -1], [3, 4, 5, -1]]), -1)
    topology = {
        "cf_role": "mesh_topology",
        "node_coordinates": "node_x node_y",
        "face_node_connectivity": "faces",
    }
    save(
        {
            "mesh": ("", np.int32(0), topology),
            "node_x": ("node", x, {"standard_name": "projection_x_coordinate"}),
            "node_y": ("node", y, {"standard_name": "projection_y_coordinate"}),
            "faces": ("face corner", faces + np.int32(first), {"start_index": first}),
            "bed": ("node", x + y, {"mesh": "mesh", "location": "node"}),
            "level": ("face", [1.0, 2, 3], {"mesh": "mesh", "location": "face"}),
        }
    )
    assert_rows(meshfree.read("f.nc", values="bed"), x, y, x + y)
    middles = ([own[face.compressed()].mean() for face in faces] for own in (x, y))
    assert_rows(meshfree.read("f.nc", values="level"), *middles, [1, 2, 3])


def test_groups_are_chosen_by_their_path(command):
    for group, shift, mode in (("a", 0, "w"), ("b", 100, "a")):
        (climate() + shift).to_netcdf("f.nc", group=group, mode=mode)
    assert "b/t" in refusal("interpolate f.nc --grid 3 -o o.csv")
    theirs = xr.load_dataset("f.nc", group="b")["t"]
    assert np.nanmean(meshfree.read("f.nc", values="b/t").values) == pytest.approx(theirs.mean())


@pytest.mark.parametrize(
    "units",
    [
        "hours since 1900-01-01 00:00:00.0",
        "seconds since 2001-1-1 0:0:0 -6:00",
        "days since 1-1-1 00:00:0.0",
        "minutes since 2020-02-01T12:00:00Z",
    ],
)
def test_times(units, command):
    days = [datetime.datetime(2020, 3, day, 6) for day in (1, 2, 5)]
    counts = netCDF4.date2num(days, units, "standard").astype(float)
    save({"time": ("time", counts, {"units": units}), "v": ("time", [1.0, 2, 3], {})})
    assert_rows(meshfree.read("f.nc"), netCDF4.date2num(days, DAYS["units"]), [1, 2, 3])
