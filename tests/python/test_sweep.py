"""The default map on seeded small problems with a known truth, beside SciPy's best."""

import itertools
import warnings

import numpy as np
from meshfree import DataWarning, Model
from scipy.interpolate import RBFInterpolator, griddata


def waves(rng, tail):
    """A random field, which is the rougher the heavier its spectrum's tail is."""
    numbers = 4 * rng.normal(size=(300, 2)) / np.sqrt(rng.chisquare(tail, (300, 1)) / tail)
    phases = 2 * np.pi * rng.random(300)
    return lambda p: np.cos(p @ numbers.T + phases).sum(axis=1) / np.sqrt(150)


def fields(rng):
    rough, even, smooth, centre = waves(rng, 1), waves(rng, 3), waves(rng, 40), rng.random(2)
    yield from (rough, even, smooth)
    yield lambda p: np.exp(even(p))
    yield lambda p: np.exp(-8 * np.linalg.norm(p - 0.5, axis=1))
    yield lambda p: np.tanh(15 * (np.linalg.norm(p - centre, axis=1) - 0.5))
    yield lambda p: p[:, 0] + 0.05 * even(p)


def layouts(rng, count):
    scattered = rng.random((count, 2))
    yield scattered
    yield np.c_[np.round(4 * scattered[:, 0]) / 4, scattered[:, 1]]
    yield np.vstack([scattered[::2], 0.5 + 0.1 * rng.normal(size=(count // 2, 2))])


def problems():
    rng = np.random.default_rng(0)
    for count, noise in [(30, 0), (60, 0.2), (120, 0)]:
        for sites, field in itertools.product(layouts(rng, count), fields(rng)):
            targets = 0.05 + 0.9 * rng.random((300, 2))
            size = noise * field(targets).std()
            yield sites, field(sites) + size * rng.normal(size=count), targets, field(targets), size


def test_the_default_beats_the_best_peer_is_seldom_poor_and_knows_its_errors(rng):
    ratios, covers = [], []
    for sites, values, targets, truth, noise in problems():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DataWarning)
            found = Model(sites, values).evaluate(targets, std=True)
        peers = [griddata(sites, values, targets, "nearest")]
        for kernel, smoothing in itertools.product(["linear", "thin_plate_spline"], [0, 0.01, 0.1]):
            peers.append(RBFInterpolator(sites, values, None, smoothing, kernel)(targets))
        ours, *theirs = (np.sqrt(np.mean((one - truth) ** 2)) for one in [found.values, *peers])
        readings = truth + noise * rng.normal(size=len(truth))
        ratios.append(ours / min(theirs))
        covers.append(np.mean(abs(found.values - readings) <= 1.96 * found.std))
    ratios, covers = np.array(ratios), np.array(covers)
    assert np.exp(np.log(ratios).mean()) < 0.95
    assert np.mean(ratios > 1.5) < 0.05
    assert ratios.max() < 3
    assert 0.93 < covers.mean() < 0.98
    assert np.mean(covers < 0.75) < 0.05
