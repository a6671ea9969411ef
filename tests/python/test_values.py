"""Directions, and what users know about their values."""

import pickle

import numpy as np
import pytest
from meshfree import DataWarning, Model
from numpy.testing import assert_allclose


@pytest.mark.parametrize(
    "options, flags",
    [
        (dict(anisotropy=(30, 2)), "--anisotropy 30,2"),
        (dict(anisotropy="local:none"), "--anisotropy local:none"),
        (dict(min=0, max=9), "--min 0 --max 9"),
        (dict(transform="log"), "--transform log"),
        (dict(circular=9), "--circular 9"),
        (dict(robust=True), "--robust"),
    ],
)
def test_each_option_arrives_and_is_pickled(rng, options, flags):
    sites = rng.random((150, 2))
    model = Model(sites, 2 + np.sin(3 * sites[:, 0]), kernel="cubic", **options)
    assert model.flags.endswith(flags)
    assert_allclose(pickle.loads(pickle.dumps(model))([[0.5, 0.5]]), 2 + np.sin(1.5), atol=2e-3)


def test_sigma_is_one_number_or_one_for_each_site(rng):
    sites, sigma = rng.random((200, 1)), rng.choice([0.01, 1], 200)
    values = np.sin(3 * sites[:, 0]) + sigma * rng.normal(size=200)
    assert_allclose(Model(sites, values, sigma=sigma)(sites), np.sin(3 * sites[:, 0]), atol=0.03)
    assert Model(sites, values, sigma=1).flags == Model(sites, values, sigma=np.ones(200)).flags
    with pytest.raises(ValueError, match="200 rows, but an array for them has 2"):
        Model(sites, values, sigma=[1, 2])


def test_an_outlier_and_a_negative_map_are_told(rng):
    sites = rng.random((100, 2))
    values = np.maximum(sites[:, 0] - 0.5, 0)
    with pytest.warns(DataWarning, match="the result is negative"):
        Model(sites, values, kernel="cubic")(rng.random((1000, 2)))
    values[17] = 50
    with pytest.warns(DataWarning, match="outlier.* at row 17"):
        Model(sites, values)


def test_a_model_tells_its_reasons_and_its_errors(rng):
    sites = rng.random((100, 2))
    model = Model(sites, np.sin(9 * (sites[:, 0] - sites[:, 1])))
    assert model.compared[0]["flags"] == model.flags and model.compared[0]["reason"]
    [part] = model.held_out()
    assert_allclose(part["sites"], sites, atol=1e-12)
    assert np.abs(part["errors"]).max() == model.cross_validate()["max_error"]
