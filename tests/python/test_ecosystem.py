"""Data frames, xarray, notebooks, pickles, and the command's options as keywords."""

import html
import inspect
import pickle
import re
import subprocess
import sys
from types import SimpleNamespace

import meshfree
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from meshfree import DataWarning, Model, RBFInterpolator, _native, _notebook
from numpy.testing import assert_allclose, assert_array_equal

# For each command, the calls whose keywords are its options, and the options that are more.
CALLS = {
    "interpolate": [meshfree.read, Model, Model.write],
    "evaluate": [meshfree.read, Model.write],
    "validate": [meshfree.read, Model, Model.cross_validate],
    "certify": [meshfree.read, meshfree.certify],
    "quadrature": [meshfree.read, meshfree.Quadrature],
    "weights": [meshfree.read, meshfree.weight_matrix],
}
ELSEWHERE = {"help", "quiet", "threads", "output", "json", "save", "report", "weights"}
# `weight_matrix` has the arguments of treverhines/RBF.
PEER = {"operator": "diffs", "at": "x", "kernel": "phi", "epsilon": "eps", "degree": "order"}
PEER |= {"neighbors": "n", "region": "zones"}


@pytest.mark.parametrize("name", CALLS)
def test_every_option_of_the_command_is_a_keyword(command, name):
    flags = re.findall(r"(?m)^ {2,6}(?:-\w, )?--([a-z-]+)", command(f"{name} --help"))
    options = {flag.replace("-", "_") for flag in flags} - ELSEWHERE
    if name == "weights":
        options = {PEER.get(option, option) for option in options}
    keywords = {key for call in CALLS[name] for key in inspect.signature(call).parameters}
    assert len(options) > 10 and options - keywords == set()


def test_the_import_needs_numpy_alone():
    others = "{'scipy', 'pandas', 'xarray', 'sklearn', 'dask', 'IPython'}"
    code = f"import sys, meshfree; sys.exit(bool({others} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.fixture
def survey(rng):
    north, east = rng.random((2, 200)) * 1000 + [[5e6], [4e5]]
    return pd.DataFrame({"north": north, "east": east, "a": east - 4e5, "b": north - 5e6})


def test_a_grid_has_the_frames_names_and_rioxarray_finds_its_place(survey):
    import rioxarray  # noqa: F401

    model = Model(survey, ["a", "b"], kernel="cubic", crs="EPSG:32633")
    grid = model.grid(spacing=100, derivative="dy", bounds=None, std=True)
    assert (model.axes, model.names) == (("north", "east"), ("a", "b"))
    assert grid["a"].dims == ("north", "east") and {"a", "b", "a_std"} <= set(grid.data_vars)
    assert_allclose(grid["a"] - grid["east"], -4e5)
    assert_allclose(grid["b"] - grid["north"], -5e6)
    assert grid.rio.crs.to_epsg() == grid["b"].rio.crs.to_epsg() == 32633
    assert grid.rio.resolution() == pytest.approx((100, -100))
    assert pickle.loads(pickle.dumps(model)).names == ("a", "b")


def test_a_grid_keeps_names_that_netcdf_would_not(survey):
    frame = survey.rename(columns={"a": "Höhe (m/s)", "east": "x [km]"})
    grid = Model(frame, "Höhe (m/s)", coords=["x [km]", "north"], kernel="cubic").grid(3)
    assert grid["Höhe (m/s)"].dims == ("north", "x [km]")


def test_options_name_a_frames_columns(survey):
    frame = survey.assign(side=np.where(survey.a > 500, "e", "w"), a=survey.a > 500)
    model = Model(frame, "a", coords=["east", "north"], region="side", kernel="cubic")
    assert_allclose(model.evaluate(frame[:1], region=["e"]).values, 1)
    assert model.cross_validate(against=(frame, frame.a + 2))["rmse"] == pytest.approx(2)
    with pytest.raises(ValueError, match="no column `c`"):
        Model(frame, "c")
    with pytest.raises(TypeError, match="one option"):
        Model(frame, "a", region="side", regions="side")


def test_holes_are_filled_in_each_slice_and_nothing_else_changes():
    y, x = xr.DataArray(np.linspace(2, 0, 60), dims="y"), xr.DataArray(np.arange(80) / 40, dims="x")
    whole = (xr.DataArray([1, -2], dims="band") * np.cos(y) * np.sin(x)).astype("float32")
    whole = whole.assign_coords(x=x, y=y).assign_attrs(units="m").rename("height")
    holed = whole.where(np.hypot(whole.x - 1, whole.y - 1) > 0.3)
    filled = meshfree.fill(holed)
    assert_allclose(filled, whole, atol=1e-3)
    assert filled.dtype == "float32" and filled.where(holed.notnull()).identical(holed)
    rim = meshfree.fill(holed, ["y", "x"], max_distance=0.1, kernel="cubic")
    assert 0 < rim.isnull().sum() < holed.isnull().sum()


@pytest.mark.parametrize("dims", [("y", "x", "band"), ("band", "x", "y"), ("x", "band", "y")])
@pytest.mark.parametrize(("kind", "mark"), [("int16", -9999), ("float32", -3.4e38)])
def test_marked_holes_are_filled_along_the_map_wherever_its_dimensions_stand(dims, kind, mark):
    y, x = (xr.DataArray(np.arange(20), dims=name) for name in "yx")
    whole = (xr.DataArray([1, -7, 3], dims="band") * (x + 2 * y)).transpose(*dims).astype(kind)
    holed = whole.where(np.hypot(x - 9, y - 9) > 4, mark).astype(kind).assign_attrs(_FillValue=mark)
    assert_allclose(meshfree.fill(holed, kernel="cubic"), whole, atol=1e-4)
    rim = meshfree.fill(holed, max_distance=1, kernel="cubic")
    assert 0 < (rim < -1000).sum() < (holed < -1000).sum() and rim.notnull().all()


def test_a_notebook_shows_settings_warnings_and_the_error_as_text(survey):
    frame = pd.concat([survey, survey[:1]]).rename(columns={"a": "<b>"})
    with pytest.warns(DataWarning):
        shown = Model(frame[["east", "north"]], frame["<b>"], kernel="cubic")._repr_html_()
    assert all(words in shown for words in ["--kernel cubic", "merged 1", "RMSE", "data:image/png"])
    assert "<b>" not in shown and "<b>" in html.unescape(shown) and "DOCTYPE" not in shown


def test_long_work_draws_a_bar_in_a_notebook_and_clears_it(rng, monkeypatch):
    drawn = []

    def display(bundle, **_):
        drawn.append(bundle["text/html"])
        return SimpleNamespace(update=display)

    shell = SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=None))
    monkeypatch.setitem(sys.modules, "IPython", shell)
    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=display))
    monkeypatch.setattr(_notebook, "PATIENCE", 0)
    sites = rng.random((300_000, 2))
    RBFInterpolator(sites, sites[:, 0], neighbors=50)(sites + 1e-4)
    assert any(re.search(r'<progress value="\d+" max="300000">', own) for own in drawn)
    assert drawn[-1] == ""


@pytest.mark.filterwarnings("ignore::meshfree.DataWarning")
@pytest.mark.parametrize("repeats", [0, 1])
def test_a_pickle_loads_without_a_solve_and_an_older_one_with_it(rng, repeats, monkeypatch):
    sites, targets = rng.random((200, 2))[np.r_[:200, :repeats]], rng.random((50, 2))
    field = RBFInterpolator(sites, sites[:, 0] * 1j + sites[:, 1] ** 2)
    older = RBFInterpolator.__new__(RBFInterpolator)
    older.__setstate__({key: own for key, own in vars(field).items() if key != "_fit"})
    assert_allclose(older(targets), field(targets), atol=1e-10)

    loaders = {name: getattr(_native.Interpolator, name) for name in ("of_model", "of_solution")}
    monkeypatch.setattr(_native, "Interpolator", SimpleNamespace(**loaders))
    loaded = pickle.loads(pickle.dumps(field))
    assert_array_equal(loaded(targets), field(targets))
    assert_allclose(loaded.power(targets), field.power(targets))


def test_any_odd_power_is_a_kernel_of_weights():
    nodes = np.linspace(0, 1, 30)[:, None]
    matrix = meshfree.weight_matrix(nodes, nodes, 9, [1], phi="phs11", order=5)
    assert_allclose(matrix @ nodes**5, 5 * nodes**4, atol=1e-6)


@pytest.mark.filterwarnings("ignore::meshfree.DataWarning")
def test_a_conservative_transfer_keeps_the_load_and_its_moment(rng):
    sources, targets = 0.1 + 0.8 * rng.random((300, 2)), rng.random((500, 2))[np.r_[:500, :9]]
    matrix, loads = Model.transfer_matrix(sources, targets, conservative=True), rng.random(300)
    assert matrix.format == "csr"
    assert_allclose(matrix.sum(axis=0), 1)
    assert_allclose(matrix @ loads @ targets, loads @ sources)
    with pytest.raises(ValueError, match="degree"):
        Model.transfer_matrix(sources, targets, kernel="gaussian", epsilon=30, conservative=True)


def test_a_transfer_warns_of_axes_in_different_units(rng):
    sources = rng.random((300, 2)) * [1, 1e4]
    with pytest.warns(DataWarning, match="one axis spans"):
        Model.transfer_matrix(sources, sources[:5])


@pytest.mark.filterwarnings("ignore::meshfree.DataWarning")
def test_a_transfer_moves_a_mesh_without_seams():
    turns = np.linspace(0, 2 * np.pi, 60, endpoint=False)
    circle = np.c_[np.cos(turns), np.sin(turns)]
    body, far = circle * [1, 0.1], 10 * circle
    shares = np.linspace(0, 1, 25)[:, None, None] ** 3
    mesh, sources = body + shares * (far - body), np.vstack([body, far])
    moves = np.vstack([0.4 * body[:, ::-1] * [-1, 1], 0 * far])
    moved = mesh + (Model.transfer_matrix(sources, mesh.reshape(-1, 2)) @ moves).reshape(mesh.shape)
    out, along = np.diff(moved, axis=0), (np.roll(moved, -1, axis=1) - moved)[:-1]
    assert (out[..., 0] * along[..., 1] > out[..., 1] * along[..., 0]).all()

    named = Model.transfer_matrix(sources, mesh[9], neighbors=np.inf) @ moves
    assert_allclose(named, meshfree.RBFInterpolator(sources, moves)(mesh[9]), atol=1e-9)
