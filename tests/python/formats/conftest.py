"""Samples for the tests of formats."""

import geopandas as gpd
import pandas as pd
import pytest
from peers import UTM, plane


@pytest.fixture
def wells(rng, command):
    """Samples of the plane, also in `wells.csv`."""
    x, y = (rng.random((2, 40)) * [[500], [400]] + [[500_000], [5_200_000]]).round(2)
    frame = pd.DataFrame({"name": [f"é{at}" for at in range(40)], "x": x, "y": y, "v": plane(x, y)})
    frame.to_csv("wells.csv", index=False)
    return gpd.GeoDataFrame(frame[["name", "v"]], geometry=gpd.points_from_xy(x, y), crs=UTM)
