"""Arguments as NumPy, pandas and Dask users hold them."""

import copy
import datetime
import pickle

import dask.array as da
import meshfree.dask
import numpy as np
import pandas as pd
import pytest
from meshfree import DataWarning, Hermite, Model, Quadrature, RBFInterpolator, weight_matrix
from meshfree.domain import Nodes
from meshfree.surface import Discretization
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import RBFInterpolator as Theirs


@pytest.fixture
def plane(rng):
    """Sites, their values, and targets."""
    sites = rng.random((120, 2))
    return sites, np.sin(3 * sites[:, 0]) + sites[:, 1] ** 2, rng.random((30, 2))


def transferred(sites, values):
    return lambda targets: Model.transfer_matrix(sites, targets) @ values


def by_weights(sites, values):
    return lambda targets: weight_matrix(targets, sites, 8, [0] * sites.shape[1], order=1) @ values


def in_tiles(sites, values):
    return lambda targets: meshfree.dask.interpolate(sites, values, targets, neighbors=9).compute()


def in_chunks(sites, values):
    return lambda targets: meshfree.dask.evaluate(Model(sites, values), targets).compute()


def unpickled(sites, values):
    return pickle.loads(pickle.dumps(Model(sites, values)))


def gridded(sites, values):
    return lambda targets: meshfree.griddata(sites, values, targets, fill_value=0).ravel()


def by_conditions(sites, values):
    return Hermite([(sites, "value", values)])


FITS = [RBFInterpolator, Model, unpickled, transferred, by_weights, in_tiles, in_chunks]
FITS += [gridded, by_conditions]


@pytest.mark.parametrize(
    "options",
    [{"neighbors": n} for n in (np.inf, np.float32("inf"), 20.0, 20.7, np.uint8(20), 10**30)]
    + [{"neighbors": np.array(20)}, {"neighbors": np.array(np.inf)}]
    + [{"degree": d} for d in (2.0, np.int8(2), np.array(2), np.float32(2), True)]
    + [{"kernel": np.str_("Gaussian"), "epsilon": e} for e in (9, np.float32(9), np.array(-9))]
    + [{"smoothing": s} for s in (1, np.float32(0.5), np.int64(2), np.ones(120, int))],
    ids=lambda options: repr(options)[:50],
)
def test_any_number_that_scipy_takes_gives_scipys_values(plane, options):
    sites, values, targets = plane
    expected = Theirs(sites, values, **options)(targets)
    assert_allclose(RBFInterpolator(sites, values, **options)(targets), expected, atol=1e-8)


def test_the_other_entry_points_take_such_numbers_too(plane):
    sites, values, targets = plane
    assert Model(sites, values, neighbors=np.inf).flags == Model(sites, values).flags
    loose = Model(sites, values, neighbors=20.0, degree=np.array(2), guard=0)
    assert loose.flags == Model(sites, values, neighbors=20, degree=2, guard=False).flags
    with pytest.raises(ValueError, match="whole number"):
        Model(sites, values, neighbors=20.5)
    everything = Theirs(sites, values)(targets)
    assert_allclose(Model.transfer_matrix(sites, targets, neighbors=np.inf) @ values, everything)
    lazy = meshfree.dask.interpolate(sites, values, targets, neighbors=np.inf)
    assert_allclose(lazy.compute(), everything)
    assert weight_matrix(targets, sites, 12.0, [1, 0], order=2.0).nnz == 12 * len(targets)


@pytest.mark.parametrize("neighbors", [None, 20])
def test_a_fit_owns_its_data(plane, neighbors):
    sites, values, targets = plane
    smoothing = np.linspace(0, 0.01, len(sites))
    fit = RBFInterpolator(sites, values, neighbors, smoothing)
    before = fit(targets)
    sites *= 2
    values[:] = 0
    smoothing[:] = 5
    for twin in (fit, copy.deepcopy(fit), pickle.loads(pickle.dumps(fit))):
        assert_array_equal(twin(targets), before)


@pytest.mark.parametrize("kernel", ["thin_plate_spline", "cubic", "linear", "inverse_quadratic"])
@pytest.mark.parametrize("neighbors", [None, 30])
@pytest.mark.parametrize("off", [1e8, 1e14, 1e20])
def test_a_huge_smoothing_switches_sites_off(plane, kernel, neighbors, off):
    sites, values, targets = plane
    smoothing = np.zeros(len(sites))
    smoothing[::7], values[::7] = off, 50
    options = {"kernel": kernel, "epsilon": 5, "neighbors": neighbors, "smoothing": smoothing}
    expected = Theirs(sites, values, **options)(targets)
    assert_allclose(RBFInterpolator(sites, values, **options)(targets), expected, 0, 1e-8)
    assert_allclose(Model(sites, values, **options, guard=False)(targets), expected, 0, 1e-8)


@pytest.mark.parametrize("factor", [1, 1 + 2j])
def test_masked_values_are_left_out(plane, factor):
    sites, values, targets = plane
    hidden = np.arange(len(sites)) % 9 == 0
    masked = np.ma.array(np.where(hidden, 1e6, factor * values), mask=hidden)
    with pytest.warns(DataWarning, match="skipped 14 rows"):
        fit = RBFInterpolator(sites, masked)
    assert_allclose(fit(targets), Theirs(sites[~hidden], factor * values[~hidden])(targets))


def test_every_mark_of_a_missing_entry_is_honoured(plane):
    sites, values, targets = plane
    first = np.arange(len(sites)) == 0
    labels = np.full(len(sites), "a")
    expected = Model(sites[1:], values[1:])(targets)
    rows = list(np.ma.array(sites, mask=np.c_[first, first]))
    for arguments in [
        {"sites": rows},
        {"sites": pd.DataFrame(sites).astype("Float64").mask(np.c_[first, first])},
        {"values": pd.Series(values, dtype="Float64").mask(first)},
        {"regions": np.ma.array(labels, mask=first)},
        {"regions": pd.Series(labels, dtype="string").mask(first)},
    ]:
        with pytest.warns(DataWarning, match="skipped 1 row"):
            model = Model(**{"sites": sites, "values": values} | arguments)
        assert_allclose(model(targets), expected)


@pytest.mark.parametrize("fit", FITS)
def test_columns_of_data_frames_are_matched_by_name(plane, fit):
    sites, values, targets = plane
    model = fit(pd.DataFrame(sites, columns=["east", "north"]), values)
    expected = model(targets)
    shuffled = pd.DataFrame({"well": "A", "North": targets[:, 1], "east": targets[:, 0]})
    assert_array_equal(model(shuffled), expected)
    assert_array_equal(model(pd.DataFrame(targets, columns=["a", "b"])), expected)
    with pytest.raises(ValueError, match="needs the 2 columns east, north"):
        model(pd.DataFrame(targets, columns=["north", "depth"]))


def test_names_are_saved_with_a_model(plane, command):
    sites, values, targets = plane
    swapped = pd.DataFrame({"north": targets[:, 1], "east": targets[:, 0]})
    model = Model(pd.DataFrame(sites, columns=["east", "north"]), values)
    model.save("named.npz")
    assert_array_equal(Model.load("named.npz")(swapped), model(targets))
    swapped.to_csv("at.csv", index=False)
    command("evaluate named.npz --at at.csv -o out.csv")
    assert_allclose(pd.read_csv("out.csv")["value"], model(targets))

    Model(sites, values).save("bare.npz")
    with pytest.raises(ValueError, match="no names to match them by"):
        Model.load("bare.npz")(pd.DataFrame(targets, columns=["y", "x"]))
    places = pd.DataFrame(sites, columns=["Lat (deg)", "lon"])
    turned = Model(sites[:, ::-1], values, geographic=True, kernel="cubic")(targets[:, ::-1])
    assert_allclose(Model(places, values, geographic=True, kernel="cubic")(targets), turned)


@pytest.mark.parametrize("fit", FITS)
@pytest.mark.parametrize("start", [np.datetime64("2024-02-01"), np.timedelta64(0, "D")])
def test_times_are_counted_in_the_unit_of_the_sites(fit, start):
    days = np.arange(40)[:, None]
    model = fit(start + days, 3.0 * days[:, 0])
    noon = start + np.array([[36]], dtype="timedelta64[h]")
    for unit in ("h", "s", "ns", "15m"):
        assert_allclose(model(noon.astype(f"{noon.dtype.kind}8[{unit}]")), [4.5])


def test_calendars_zones_and_missing_times(tmp_path):
    months = np.arange("2023-01", "2025-01", dtype="datetime64[M]")
    Model(months, np.arange(24.0), kernel="linear").save(tmp_path / "months.npz")
    model = Model.load(tmp_path / "months.npz")
    assert_allclose(model(np.array(["2023-02-15", "2024-01-01"], "datetime64[D]")), [1.5, 12])
    assert_allclose(model(np.array(["2024"], "datetime64[Y]")), [12])
    assert_allclose(model(pd.to_datetime(["2023-02-15 02:00+02:00"])), [1.5])
    with pytest.warns(DataWarning, match="left 1 target empty"):
        assert np.isnan(model(np.array(["NaT"], "datetime64[D]"))).all()
    with pytest.raises(ValueError, match="dates for dates"):
        model(np.array([3], "timedelta64[D]"))
    with pytest.warns(DataWarning, match="plain numbers"):
        Model(np.arange(24.0), np.arange(24.0))(np.array([3], "timedelta64[D]"))


def test_times_beside_numbers_and_in_dask_arrays(rng):
    days, depths = rng.permutation(80), 80 * rng.random(80)
    when = np.datetime64("2024-01-01") + days
    frame = pd.DataFrame({"when": when.astype("datetime64[s]"), "depth": depths})
    model = Model(frame, 2.0 * days + depths, scale=[86400, 1], kernel="cubic")
    at = pd.DataFrame({"depth": [7.0], "when": np.array(["2024-01-11"], "datetime64[ns]")})
    assert_allclose(model(at), [27])
    assert_allclose(model([[np.datetime64("2024-01-11"), 7.0]]), [27])
    hours = da.from_array(np.array([["2024-01-11T12"]], "datetime64[h]"))
    lazy = meshfree.dask.interpolate(da.from_array(when[:, None], 30), days, hours, neighbors=9)
    assert_allclose(lazy.compute(), [10.5])


def test_the_older_calls_count_times_in_the_unit_of_the_sites():
    days, noon = (
        np.arange("2024-01-01", "2024-02-01", dtype="M8[D]"),
        np.datetime64("2024-01-10T12"),
    )
    assert_allclose(meshfree.Rbf(days, np.arange(31.0), function="linear")([noon]), [9.5])
    when, depth = (own.ravel() for own in np.meshgrid(days, np.arange(5.0)))
    found = meshfree.griddata((when, depth), (when - days[0]).astype(float), ([noon], [2.0]))
    assert_allclose(found, [9.5])


@pytest.mark.parametrize(
    "day", [np.timedelta64(1, "D"), datetime.timedelta(days=1), pd.Timedelta("1D")]
)
def test_durations_in_options_count_in_the_unit_of_the_sites(day):
    hours, start = np.arange(0, 168, 7), np.datetime64("2024-01-01T00")
    wave = np.sin(2 * np.pi * hours / 24)
    morning = np.array(["2024-03-01T06:00"], "datetime64[m]")
    assert_allclose(Model(start + hours, wave, period=day)(morning), [1], atol=1e-6)
    matrix = weight_matrix(morning[:, None], start + hours[:, None], 5, [0], order=1, period=[day])
    assert_allclose(matrix @ wave, [1], atol=1e-6)

    model = Model(start + hours, hours, kernel="linear")
    found = model.evaluate(start + np.array([161 + 23, 161 + 25]), max_distance=day).values
    assert_array_equal(np.isnan(found), [False, True])
    ends = [datetime.date(2024, 1, 2), pd.Timestamp("2024-01-04")]
    assert_allclose(model.grid(spacing=day, bounds=ends)["value"], [24, 48, 72])


def test_x_is_the_column_so_called_wherever_it_stands(rng):
    y, x = rng.random((2, 400)) * [[1], [2]]
    nodes, box = pd.DataFrame({"y": y, "x": x}), [[0, 0], [2, 0], [2, 1], [0, 1]]
    at = pd.DataFrame({"y": [0.25], "x": [1.5]})
    assert_allclose(Hermite([(nodes, "value", 3 * x + y)])(at, "dx"), [3])
    along_x = weight_matrix(at, nodes, 20, [0, 1])
    assert meshfree.certify(along_x, nodes, "dx", at).degree == [1]

    for ring in (box, pd.DataFrame(box, columns=["east", "north"])[["north", "east"]]):
        assert Quadrature(nodes, domain=ring).integrate(x)[0] == pytest.approx(2)
        filling = Nodes(ring, 0.1)
        assert_allclose(filling.matrix("value", at) @ filling.points, [[1.5, 0.25]])
        assert_allclose(Model(nodes, x, kernel="cubic").evaluate(at, clip=ring).values, [1.5])
    pole = pd.DataFrame({"z": [1.0], "y": [0.0], "x": [0.0]})
    assert_allclose(Discretization("sphere", 0.2).sample(lambda x, y, z: z, pole), [1], atol=1e-2)


def test_triangles_are_refused_with_a_named_surface():
    with pytest.raises(ValueError, match="triangles"):
        Discretization("sphere", 0.2, triangles=[[0, 1, 2]])
