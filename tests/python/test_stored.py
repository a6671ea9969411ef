"""Pickles of earlier releases open, and give the values that they gave."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

MODELS = Path(__file__).parents[1] / "models"
AT = np.array([[0.25, 0.5], [0.6, 0.3]])
# How each stored fit was asked for the values that are stored beside it.
ASK = {
    "array": lambda fit: fit(AT),
    "height": lambda fit: fit(np.c_[AT, [0.5, 0.25]]),
    "each": lambda fit: fit(*AT.T),
    "predict": lambda fit: fit.predict(AT),
    "dated": lambda fit: fit(
        pd.DataFrame({"day": pd.to_datetime(["2024-01-05 12:00"]), "x": [7.0]})
    ),
    "degrees": lambda fit: fit(pd.DataFrame({"lon": [200.5], "lat": [40.25]})),
}


def test_the_pickles_of_format_1():
    local, model = pickle.loads((MODELS / "format-1/fits.pickle").read_bytes())
    assert local.y.shape == (9, 1)
    assert local([[0.3]]) == pytest.approx(0.09) and model([0.3]) == pytest.approx(0.09)


@pytest.mark.parametrize("folder", ["format-2", "format-3"])
def test_a_pickle_of_each_class(folder):
    stored = pickle.loads((MODELS / folder / "classes.pickle").read_bytes())
    assert len(stored["fits"]) >= 11 and len(stored["records"]) == 3
    for name, (fit, how, values) in stored["fits"].items():
        for own in fit, pickle.loads(pickle.dumps(fit, 0)):
            np.testing.assert_allclose(ASK[how](own), values, rtol=1e-10, err_msg=name, strict=True)
    for record, fields in stored["records"]:
        np.testing.assert_equal({name: getattr(record, name) for name in fields}, fields)
