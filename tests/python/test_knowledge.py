"""Covariates, lines, bounds, classes, means, chances and draws, from Python."""

import pickle
from pathlib import Path

import geopandas as gpd
import meshfree
import numpy as np
import pandas as pd
import pytest
import rioxarray
import shapely
from meshfree import Model
from numpy.testing import assert_allclose, assert_array_equal
from pykrige import UniversalKriging

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_a_drift_is_kriging_with_an_external_drift(rng):
    sites, targets = rng.random((2, 40, 2))
    heights, above = rng.random(40), 2 * rng.random(40)
    values = np.sin(4 * sites[:, 0]) + 3 * heights + 0.1 * rng.normal(size=40)
    options = {"variogram_parameters": [1, 0], "drift_terms": ["specified"]}
    peer = UniversalKriging(*sites.T, values, "linear", specified_drift=[heights], **options)
    theirs, _ = peer.execute("points", *targets.T, specified_drift_arrays=[above])
    model = Model(sites, values, kernel="linear", covariate=heights)
    assert_allclose(model.evaluate(targets, covariate=above).values, theirs, atol=1e-8)
    with pytest.raises(ValueError, match="covariate1"):
        model(targets)


def test_a_covariate_is_a_column_a_file_or_an_array_of_xarray():
    frame, terrain = pd.read_csv(EXAMPLES / "stations.csv"), EXAMPLES / "terrain.asc"
    by_column = Model(frame, covariate="height")(frame.drop(columns="temperature"))
    assert np.abs(by_column - frame.temperature).max() < 0.6
    with rioxarray.open_rasterio(terrain) as bands:
        rasters = [terrain, bands[0].load()]
    models = [Model(frame, covariate={"height": raster}) for raster in rasters]
    maps = [pickle.loads(pickle.dumps(own)).grid(12).temperature for own in models]
    assert_allclose(*maps)
    assert np.ptp(maps[0].values) > 8


def test_a_raster_may_have_another_system(rng, tmp_path):
    east = pd.DataFrame(rng.random((30, 2)) * 5e4 + [5e5, 5e6], columns=["x", "y"])
    Model(east, east.x, crs=32632, kernel="cubic").write(tmp_path / "east.tif", grid=40)
    points = gpd.points_from_xy(*(rng.random((2, 50)) * 3e4 + [[5.1e5], [5.01e6]]), crs=32632)
    frame = gpd.GeoDataFrame({"v": points.x / 1e3}, geometry=points).to_crs(4326)
    flags = Model(frame, covariate=f"east={tmp_path / 'east.tif'}").flags.split()
    assert float(flags[flags.index("--drift") + 1]) == pytest.approx(1e-3, rel=1e-3)


def test_faults_are_a_file_a_frame_shapes_or_corners():
    wells, path = pd.read_csv(EXAMPLES / "wells.csv"), EXAMPLES / "fault.geojson"
    frame = gpd.read_file(path).set_crs(None, allow_override=True)
    line, sides = frame.geometry[0], [[2600, 2245], [2600, 2260]]
    given = (path, frame, line, [line], np.array(line.coords))
    found = [Model(wells, faults=own)(sides) for own in given]
    assert_array_equal(found, [found[0]] * 5)
    assert found[0][0] - found[0][1] == pytest.approx(90, abs=5)


def test_a_frame_has_bounds_and_the_command_agrees_on_the_means(command, tmp_path):
    soil, parcels = pd.read_csv(EXAMPLES / "soil.csv"), EXAMPLES / "parcels.geojson"
    model = Model(soil)
    assert model(soil[soil.arsenic == "<2"][["x", "y"]]).max() <= 2 + 1e-8
    means = model.over(parcels, std=True, exceed=10, simulate=2)
    command(f"interpolate {EXAMPLES}/soil.csv --over {parcels} --std -o {tmp_path}/m.csv")
    model.write(tmp_path / "p.csv", over=parcels, std=True)
    assert (tmp_path / "m.csv").read_text() == (tmp_path / "p.csv").read_text()
    assert_allclose(means["arsenic_std"], pd.read_csv(tmp_path / "m.csv").arsenic_std)
    assert_allclose(means["arsenic_above"][::2], [1, 0])
    both = shapely.MultiPolygon([shapely.box(0, 0, 10, 10), shapely.box(20, 0, 30, 10)])
    assert model.over(gpd.GeoSeries([both, shapely.box(0, 0, 5, 5)]))["area"].tolist() == [200, 25]


def test_draws_have_the_values_shape(rng):
    sites = rng.random((60, 2))
    found = Model(sites, rng.normal(size=(60, 2))).evaluate(sites[:7] + 0.01, exceed=0, simulate=3)
    assert found.draws.shape == (3, 7, 2) and found.above.shape == (7, 2)


def test_contours_of_a_frame_and_dips_and_classes(rng):
    lines = [shapely.LineString([(-500, 10 * k), (500, 10 * k + k)]) for k in range(4)]
    contours = Model(gpd.GeoDataFrame({"level": range(4)}, geometry=lines))
    assert contours([[0, 21]]) == pytest.approx(2, abs=0.01)
    sites = rng.random((5, 2))
    tilted = Model(sites, [0, *[np.nan] * 4], dip=np.tile([45, 90], (5, 1)))
    assert tilted([sites[0] + [1, 0]]) == pytest.approx(-1)
    assert meshfree.Model([0, 1], [3, 8], classes=True)([0.4, 0.6]).tolist() == [3, 8]
