"""Each awkward form of one data set, by every command and entry point, gives one result."""

import io
import json
import pickle
from dataclasses import dataclass, field
from pathlib import Path

import geopandas
import meshfree
import meshfree.dask
import numpy as np
import pandas as pd
import pyarrow
import pytest
import shapely
import xarray
from meshfree import Model

pytestmark = pytest.mark.filterwarnings("ignore::meshfree.DataWarning")

RNG = np.random.default_rng(0)
SITES, AT = RNG.random((150, 2)), 0.2 + 0.6 * RNG.random((12, 2))


def truth(points):
    return np.sin(3 * points[:, 0]) + points[:, 1] ** 2


def places(points, west=-30, wrap=lambda lon: lon):
    columns = {"lon": wrap(west + 4 * points[:, 0]), "lat": 40 + 3 * points[:, 1]}
    return pd.DataFrame(columns | {"v": truth(points)})


def days(points, spell=lambda day: day):
    day = spell(19_700 + np.round(100 * points[:, 1]))
    return pd.DataFrame({"x": 100 * points[:, 0], "date": day, "v": truth(points)})


def dated(day, unit):
    return day.astype(int).astype("datetime64[D]").astype(f"datetime64[{unit}]")


def in_regions(points, labels):
    side = np.arange(len(points)) % 2
    return places(points).assign(v=truth(points) + 10 * side, unit=np.array(labels)[side])


def as_layer(frame, crs):
    geometry = geopandas.points_from_xy(frame.lon, frame.lat)
    return geopandas.GeoDataFrame(frame[["v"]], geometry=geometry, crs=4326).to_crs(crs)


def across(lon):
    return (lon + 180) % 360 - 180


@dataclass
class Case:
    samples: pd.DataFrame
    targets: pd.DataFrame
    plain: tuple = (places(SITES), places(AT))
    options: dict = field(default_factory=dict)


MARKED = pd.concat([places(SITES), places(AT).assign(v=[-9999, np.nan] * 6)], ignore_index=True)
CASES = {
    "latitude first": Case(places(SITES)[["lat", "lon", "v"]], places(AT)),
    "other names": Case(
        places(SITES), places(AT).set_axis(["Longitude", "LAT", "v"], axis=1).iloc[:, [1, 0, 2]]
    ),
    "0 to 360": Case(places(SITES, 330), places(AT)),
    "the date line": Case(places(SITES, 178, across), places(AT, -182, across)),
    "two systems": Case(places(SITES), as_layer(places(AT), 32626)),
    "a layer": Case(as_layer(places(SITES), 4326), places(AT, 330)),
    "dates": Case(
        days(SITES, lambda day: dated(day, "s")),
        days(AT, lambda day: dated(day, "ms")),
        (days(SITES).rename(columns={"date": "y"}), days(AT).rename(columns={"date": "y"})),
        {"scale": (1, np.timedelta64(1, "D"))},
    ),
    "regions": Case(
        in_regions(SITES, ["clay", "sand"]),
        in_regions(AT, ["clay", "sand"]),
        (in_regions(SITES, [1, 2]), in_regions(AT, [1, 2])),
        {"region": "unit"},
    ),
    "masks": Case(MARKED, places(AT)),
    "a long table": Case(
        pd.concat([places(SITES).assign(kind="Cu"), places(SITES).assign(kind="Zn", v=7.0)]),
        places(AT),
        options={"where": "kind=Cu"},
    ),
    "a spare height": Case(
        places(SITES).assign(elev=RNG.random(150)).iloc[:, [0, 1, 3, 2]], places(AT)
    ),
}
# Those in which every row is a node, and no option is needed.
OF_NODES = ["latitude first", "other names", "0 to 360", "the date line", "two systems", "a layer"]


def saved(frame, name):
    if isinstance(frame, geopandas.GeoDataFrame):
        frame.to_file(f"{name}.geojson")
        return f"{name}.geojson"
    frame.to_csv(f"{name}.csv", index=False)
    return f"{name}.csv"


def coordinates(frame):
    return frame.drop(columns="v")


def column(text, name="v"):
    return pd.read_csv(io.StringIO(text))[name].to_numpy()


def assert_all_equal(results, expected):
    for name, found in results.items():
        np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-7, err_msg=name)


@pytest.mark.parametrize("name", CASES)
def test_a_model_is_the_same_by_every_way(name, command):
    case = CASES[name]
    named = {key: value for key, value in case.options.items() if isinstance(value, str)}
    flags = " ".join(f"--{key} {value}" for key, value in named.items()) + " --kernel cubic"
    samples, targets = saved(case.samples, "samples"), saved(case.targets, "targets")
    plain = [saved(frame, f"plain{at}") for at, frame in enumerate(case.plain)]
    plain_flags = "--region unit" if "region" in named else ""
    expected = column(
        command(f"interpolate {plain[0]} {plain_flags} --kernel cubic --at {plain[1]} -o -")
    )
    assert np.abs(expected - case.targets.v).max() < 0.05

    model = Model(case.samples, "v", kernel="cubic", **case.options)
    from_file = Model(meshfree.read(samples, **named), kernel="cubic")
    model.save("python.npz")
    model.write("written.csv", at=targets)
    results = {
        "interpolate": column(
            command(f"interpolate {samples} {flags} --at {targets} -o - --save command.npz")
        ),
        "evaluate": column(command(f"evaluate command.npz --at {targets} -o -")),
        "evaluate Python's": column(command(f"evaluate python.npz --at {targets} -o -")),
        "Model.flags": column(command(f"interpolate {samples} {model.flags} --at {targets} -o -")),
        "Model": model(case.targets),
        "read": from_file(case.targets),
        "write": column(Path("written.csv").read_text()),
        "load": Model.load("command.npz")(case.targets),
        "pickle": pickle.loads(pickle.dumps(model))(case.targets),
        "dask": meshfree.dask.evaluate(model, case.targets).compute(),
    }
    if "geometry" not in case.samples:
        arrow = pyarrow.Table.from_pandas(case.samples, preserve_index=False)
        results["Arrow"] = Model(arrow, "v", kernel="cubic", **case.options)(case.targets)
        dataset = xarray.Dataset(
            {key: ("row", own.to_numpy()) for key, own in case.samples.items()}
        )
        results["xarray"] = Model(dataset, "v", kernel="cubic", **case.options)(case.targets)
    assert_all_equal(results, expected)

    report = json.loads(command(f"validate {samples} {flags} --against {targets} --json"))
    errors = {
        "validate": report["rmse"],
        "against arrays": model.cross_validate(against=(case.targets, case.targets.v))["rmse"],
        "against a file": model.cross_validate(
            against=meshfree.read(targets, values="v", region=named.get("region"))
        )["rmse"],
    }
    assert_all_equal(errors, np.sqrt(np.mean((expected - case.targets.v) ** 2)))


def flat_results(samples, targets, command):
    """The values and the eastward slope, by each way that takes degrees as plain numbers."""
    from scipy.io import mmread

    nodes, at, v = coordinates(samples), coordinates(targets), samples.v.to_numpy()
    files = f"{saved(nodes, 'nodes')} --at {saved(at, 'at')} --operator dx"
    command(f"weights {files} -o W.mtx")
    matrix, fit = mmread("W.mtx"), meshfree.RBFInterpolator(nodes, v)
    return {
        "weights": matrix @ v,
        "certify": column(command(f"certify {files} --weights W.mtx"), "lebesgue"),
        "Python's certify": meshfree.certify(matrix, nodes, "dx", at).degree,
        "RBFInterpolator": fit(at),
        "its derivative": fit.derivative(at, "dx"),
        "its pickle": pickle.loads(pickle.dumps(fit))(at),
        "griddata": meshfree.griddata(nodes, v, at),
        "weight_matrix": meshfree.weight_matrix(at, nodes, 20, [[2, 0], [0, 2]]) @ v,
        "Hermite": meshfree.Hermite([(nodes, "value", v)])(at, "dx"),
        "transfer_matrix": Model.transfer_matrix(nodes, at) @ v,
        "dask": meshfree.dask.interpolate(nodes, v, at, neighbors=20).compute(),
    }


@pytest.mark.parametrize("name", OF_NODES)
def test_operators_are_the_same_for_every_form(name, command):
    case = CASES[name]
    expected, found = (
        flat_results(*case.plain, command),
        flat_results(case.samples, case.targets, command),
    )
    for way, own in found.items():
        np.testing.assert_allclose(own, expected[way], rtol=1e-6, atol=1e-6, err_msg=way)


@pytest.mark.parametrize("name", OF_NODES)
def test_integrals_on_the_globe_are_the_same_for_every_form(name, command):
    samples = CASES[name].samples
    west = 178 if name == "the date line" else -30
    box = geopandas.GeoDataFrame(geometry=[shapely.box(west, 40, west + 4, 43)], crs=4326)
    line = f"quadrature {saved(samples, 'nodes')} --domain {saved(box, 'box')} --values v --json"
    report, rule = json.loads(command(line)), meshfree.Quadrature(samples, domain=box)
    area = 6371.0088**2 * np.radians(4) * (np.sin(np.radians(43)) - np.sin(np.radians(40)))
    assert_all_equal({"command": report["measure"], "Python": rule.measure}, area)
    plain = meshfree.Quadrature(places(SITES), bounds=[(-30, -26), (40, 43)]).integrate(
        truth(SITES)
    )
    for found in report["integrals"]["v"]["integral"], rule.integrate(samples.v)[0]:
        assert found == pytest.approx(plain[0], rel=1e-4)


def test_a_domain_reads_targets_in_another_order_and_system(command):
    east, north = 5e5 + 1000 * AT[:, 0], 5e6 + 1000 * AT[:, 1]
    plot = geopandas.GeoDataFrame(geometry=[shapely.box(5e5, 5e6, 5.01e5, 5.001e6)], crs=32633)
    layer = geopandas.GeoDataFrame(geometry=geopandas.points_from_xy(east, north), crs=32633)
    problem = meshfree.domain.Problem(
        meshfree.domain.Nodes(plot, 100), dirichlet={"all": lambda x, y: x - 5e5}
    )
    line = (
        f"domain poisson --domain {saved(plot, 'plot')} --spacing 100 --rhs 0 --dirichlet all=x-5e5"
    )
    for at in pd.DataFrame({"northing": north, "easting": east}), layer.to_crs(4326):
        found = {
            "command": column(command(f"{line} --at {saved(at, 'at')}"), "u"),
            "Python": problem.sample(problem.poisson(0), at),
        }
        assert_all_equal(found, east - 5e5)
    with pytest.raises(ValueError, match="`planar`"):
        meshfree.domain.Nodes(plot.to_crs(4326), 0.001)


def test_a_surface_is_the_same_from_the_command_and_from_python(command):
    at = pd.DataFrame({"z": [0.6, 0], "name": ["a", "b"], "x": [0.8, 0], "y": [0, 1.0]})
    sphere, where = meshfree.surface.Discretization("sphere", 0.2), f"--at {saved(at, 'at')} -o -"
    rates = "--initial z --initial 1 --rate=-30*u --rate=0 --diffusivity 1,1 --time 0.1"
    u, _ = sphere.react([lambda x, y, z: z, 1], [1, 1], lambda t, u, v: [-30 * u, 0], 0.1)
    found = column(command(f"surface react --surface sphere --dx 0.2 {rates} {where}"), "u")
    np.testing.assert_allclose(sphere.sample(u, at), found, atol=1e-6)
    np.testing.assert_allclose(found, np.exp(-3.2) * at.z, atol=1e-4)

    corners = np.r_[np.eye(3), [[0, 0, 0]]]
    faces = [[0, 1, 2], [1, 0, 3], [2, 1, 3], [0, 2, 3]]
    lines = [f"v {x} {y} {z}" for x, y, z in corners] + [
        f"f {a + 1} {b + 1} {c + 1}" for a, b, c in faces
    ]
    Path("solid.obj").write_text("\n".join(lines))
    solid = meshfree.surface.Discretization("solid.obj", method="ruuth-merriman")
    line = "surface poisson --surface solid.obj --method ruuth-merriman --rhs x --shift 1 -o -"
    found = column(command(line), "u")
    np.testing.assert_allclose(
        solid.sample(solid.poisson(lambda x, y, z: x, 1), corners), found, atol=1e-8
    )


def test_other_samples_count_angles_the_short_way(command):
    frame = places(SITES).assign(v=(350 + 20 * SITES[:, 0]) % 360)
    checks = frame.assign(v=frame.v - 360)
    found = Model(frame, "v", circular=360, kernel="cubic").cross_validate(
        against=(checks, checks.v)
    )
    assert found["max_error"] < 1e-8


def test_flags_name_the_further_columns_and_the_zones(command):
    frame = pd.DataFrame(
        {"x": SITES[:, 0], "y": SITES[:, 1], "err": 0.1 + SITES[:, 0], "v": truth(SITES)}
    )
    frame = frame.assign(gx=3 * np.cos(3 * frame.x), gy=2 * frame.y)
    saved(pd.DataFrame({"x": [0, 0.5, 0.5, 0], "y": [0, 0, 1, 1]}), "zone")
    files = f"{saved(frame, 'samples')} --coords x,y --values v --at samples.csv"
    for options in {"sigma": "err"}, {"zones": "zone.csv"}, {"gradient": ["gx", "gy"]}:
        model = Model(frame, "v", coords=["x", "y"], kernel="quintic", **options)
        assert all(f"--{name}" in model.flags for name in options)
        assert_all_equal(
            {"flags": column(command(f"interpolate {files} {model.flags} -o -"))}, model(frame)
        )


def test_a_height_is_an_axis_only_for_targets_that_have_one(command):
    height = RNG.random(150)
    frame = pd.DataFrame(
        {"x": SITES[:, 0], "y": SITES[:, 1], "elev": height, "v": SITES[:, 0] + height}
    )
    at = pd.DataFrame({"x": [0.5], "y": [0.5], "elev": [0.25]})
    model = Model(frame, "v", kernel="cubic")
    line = f"interpolate {saved(frame, 'samples')} --kernel cubic --at {saved(at, 'at')} -o -"
    again = pickle.loads(pickle.dumps(model))
    found = {
        "command": column(command(line)),
        "frame": model(at),
        "array": model(at.to_numpy()),
        "pickle": again(at),
    }
    assert_all_equal(found, 0.75)
    assert model.axes == ("x", "y") and model.grid(5).v.dims == ("y", "x")


def test_a_raster_of_xarray_keeps_its_axes_and_its_system():
    import rioxarray  # noqa: F401

    east, north = 5e5 + 10.0 * np.arange(8), 5e6 - 10.0 * np.arange(6)
    cells = np.add.outer(2 * (north - 5e6), east - 5e5)[None]
    raster = xarray.DataArray(cells, {"band": [1], "y": north, "x": east}).rio.write_crs(32633)
    model = Model(raster.where(raster != 10), kernel="cubic")
    assert (model.axes, model.crs) == (("x", "y"), "EPSG:32633")
    assert model([[5e5 + 15, 5e6 - 5]]) == pytest.approx(5)


def test_every_option_of_the_library_is_a_keyword():
    import inspect

    keywords = inspect.signature(Model).parameters
    assert [
        name for name in meshfree._native.OPTIONS if name.replace("-", "_") not in keywords
    ] == []


@pytest.mark.parametrize("method", ["nearest", "linear", "cubic"])
@pytest.mark.parametrize("rescale", [False, True])
def test_griddata_has_scipys_numbers_without_its_missing_and_repeated_rows(method, rescale):
    from scipy.interpolate import griddata

    sites, at, v = SITES * [1, 1e-2], np.r_[AT, [[2, 2]]] * [1, 1e-2], truth(SITES)
    expected = griddata(sites, v, at, method, -1, rescale)
    np.testing.assert_array_equal(meshfree.griddata(sites, v, at, method, -1, rescale), expected)
    untidy = np.ma.array(np.r_[v[0] - 1, v[1:], v[0] + 1, -32768], mask=[False] * 151 + [True])
    found = meshfree.griddata(np.r_[sites, sites[:1], at[:1]], untidy, at, method, -1, rescale)
    np.testing.assert_allclose(found, expected, atol=1e-9)


def test_a_hole_on_the_date_line_is_filled_from_both_sides():
    lon, lat = np.arange(-177.5, 180, 5), np.arange(-42.5, 45, 5)
    cells = np.outer(np.cos(np.radians(lat)), np.sin(np.radians(lon)))
    whole = xarray.DataArray(cells, {"lat": lat, "lon": lon})
    holed = whole.where((whole.lon < 150) | (abs(whole.lat) > 20))
    np.testing.assert_allclose(meshfree.fill(holed, kernel="cubic"), whole, atol=1e-9)
