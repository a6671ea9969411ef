"""`RBFInterpolator` and the command beside SciPy."""

import pickle

import numpy as np
import pytest
from meshfree import DataWarning, RBFInterpolator
from scipy.interpolate import RBFInterpolator as Theirs
from scipy.stats.qmc import Halton

KERNELS = [
    "linear",
    "thin_plate_spline",
    "cubic",
    "quintic",
    "multiquadric",
    "inverse_multiquadric",
    "inverse_quadratic",
    "gaussian",
]


def sites(count, dimension):
    return Halton(dimension, scramble=False).random(count)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("dimension", [1, 2, 3, 6])
def test_the_numbers_are_scipys(kernel, dimension, rng, command):
    count = 20 if dimension == 1 else 120
    y, x = sites(count, dimension), rng.random((40, dimension)) * 0.8 + 0.1
    d = np.sin(3 * y.sum(axis=1))
    np.save("samples.npy", np.column_stack([y, d]))
    np.save("targets.npy", x)
    epsilon, columns = count ** (1 / dimension), ",".join(map(str, range(1, dimension + 1)))
    for neighbors in [None, 8 * dimension + 2]:
        for smoothing in [0.0, 0.01]:
            options = dict(kernel=kernel, epsilon=epsilon, smoothing=smoothing, neighbors=neighbors)
            expected = Theirs(y, d, **options)(x)
            assert np.abs(RBFInterpolator(y, d, **options)(x) - expected).max() < 1e-8 * np.ptp(d)
        flags = " ".join(f"--{name} {value}" for name, value in options.items() if value)
        command(f"interpolate samples.npy --coords {columns} {flags} --at targets.npy -o out.npy")
        assert np.abs(np.load("out.npy") - expected).max() < 1e-8 * np.ptp(d)


@pytest.mark.parametrize("degree", [-1, 1, 3])
@pytest.mark.parametrize("shape", [(), (1,), (2, 3), (0,)])
@pytest.mark.parametrize("neighbors", [None, 25, 999])
def test_shapes_types_and_attributes(degree, shape, neighbors, rng):
    y, x = sites(60, 2), rng.random((7, 2)) * 0.8 + 0.1
    d = rng.random((60, *shape)) * (1 + 2j if degree == 1 else 1)
    options = dict(degree=degree, smoothing=rng.random(60), neighbors=neighbors, kernel="Cubic")
    ours = pickle.loads(pickle.dumps(RBFInterpolator(y, d, **options)))
    assert ours(x[:0]).shape == (0, *shape) and ours(x).shape == (7, *shape)
    if d.size:
        theirs = Theirs(y, d, **options)
        assert ours(x).dtype == theirs(x).dtype
        np.testing.assert_allclose(ours(x), theirs(x), atol=1e-8)
        for name in [
            "y",
            "d",
            "d_shape",
            "d_dtype",
            "neighbors",
            "smoothing",
            "kernel",
            "epsilon",
            "powers",
        ]:
            np.testing.assert_equal(getattr(ours, name), getattr(theirs, name))


@pytest.mark.parametrize(
    "change",
    [
        dict(y=np.zeros(9)),
        dict(d=np.zeros(8)),
        dict(smoothing=np.zeros(3)),
        dict(kernel="cubik"),
        dict(kernel="gaussian"),
        dict(degree=-2),
        dict(degree=3),
        dict(neighbors=2),
        dict(epsilon=np.ones(2)),
        dict(x=np.zeros(2)),
        dict(x=np.zeros((1, 3))),
        dict(x=[[np.nan, 0]], neighbors=5),
    ],
)
def test_errors_are_of_scipys_types(change):
    def attempt(kind):
        options = dict(y=sites(9, 2), d=np.arange(9.0), x=[[0.5, 0.5]]) | change
        x = options.pop("x")
        with pytest.raises((ValueError, TypeError)) as caught:
            kind(**options)(x)
        return caught.type

    assert attempt(RBFInterpolator) is attempt(Theirs)


def test_a_low_degree_warns():
    with pytest.warns(UserWarning, match="`degree` should not be below 1"):
        RBFInterpolator(sites(9, 2), np.arange(9), degree=0)


@pytest.mark.parametrize("neighbors", [None, 10])
def test_where_scipy_fails_there_is_an_answer_and_a_warning(neighbors):
    y = sites(30, 2)
    d, x = np.sin(y.sum(axis=1)), y[:5] + 0.01
    with pytest.warns(DataWarning, match="merged 2 repeated"):
        repeated = RBFInterpolator(np.r_[y, y[:2]], np.r_[d, d[:2]], neighbors)
    np.testing.assert_allclose(repeated(x), Theirs(y, d, neighbors)(x), atol=1e-10)
    with pytest.warns(DataWarning, match="lowered the degree"):
        assert np.abs(RBFInterpolator(y[:, :1] * [1, 0.3], y[:, 0], neighbors)(x)).max() < 2


def test_california_stays_near_its_data(data):
    import pandas as pd

    table = pd.read_csv(data / "california-gps.csv.xz")
    y, d = table[["longitude", "latitude"]], table.velocity_east
    with pytest.warns(DataWarning):
        values = RBFInterpolator(y, d, neighbors=30)(y.to_numpy() + 0.03)
    assert np.abs(values - d.mean()).max() < 2 * np.ptp(d)
