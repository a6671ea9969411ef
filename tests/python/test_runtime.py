"""The package as a citizen of a Python process."""

import doctest
import multiprocessing
import os
import pickle
import pkgutil
import signal
import threading
from importlib import import_module

import meshfree
import numpy as np
import pandas as pd
import pytest


def test_docstring_examples():
    names = [own.name for own in pkgutil.walk_packages(meshfree.__path__, "meshfree.")]
    results = [doctest.testmod(import_module(name)) for name in ["meshfree", *names]]
    assert sum(own.attempted for own in results) > 50 and not any(own.failed for own in results)


def test_any_real_array_will_do(rng):
    y, d = rng.permutation(400)[:120].reshape(60, 2), rng.integers(0, 9, 60)
    expected = meshfree.RBFInterpolator(y.astype(float), d.astype(float))(y + 0.5)
    for sites in [
        y.tolist(),
        pd.DataFrame(y),
        y.astype(">f4"),
        np.asfortranarray(y, float),
        np.repeat(y, 2, axis=0).astype(float)[::-2][::-1],
    ]:
        np.testing.assert_allclose(
            meshfree.RBFInterpolator(sites, pd.Series(d))(y + 0.5), expected, atol=1e-9
        )


def solve(_=None):
    y = np.random.default_rng(2).random((5000, 2))
    return meshfree.RBFInterpolator(y, y[:, 0] ** 2, neighbors=20)(y[::-1] * 0.9)


def test_threads_and_forks_give_the_same_result():
    expected = solve()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        np.testing.assert_array_equal(pool.map_async(solve, [0]).get(60)[0], expected)
    before = meshfree.set_threads(1)
    np.testing.assert_array_equal(solve(), expected)
    meshfree.set_threads(before)


def solve_after_ctrl_c():
    # A background job inherits an ignored SIGINT, and Python then installs no handler.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    grid = meshfree.surface.Discretization("circle", 0.01)
    threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
    try:
        grid.heat(lambda x, y: y, 1000.0, dt=1e-5)
    except KeyboardInterrupt:
        return solve()


def test_ctrl_c_stops_work_that_has_released_the_gil():
    # The work would take hours, so it runs in a process that a failure can end.
    with multiprocessing.get_context("fork").Pool(1) as pool:
        np.testing.assert_array_equal(pool.apply_async(solve_after_ctrl_c).get(60), solve())


@pytest.mark.parametrize("method", ["global", "local", "pu", "greedy", "mls", "unified", "kriging"])
def test_models_save_in_the_commands_format(method, rng, command):
    sites, targets = rng.random((300, 2)), rng.random((20, 2))
    model = meshfree.Model(sites, np.sin(sites), method=method)
    model.save("model.npz")
    np.save("targets.npy", targets)
    command("evaluate model.npz --at targets.npy -o out.npy")
    for values in [
        np.load("out.npy"),
        meshfree.Model.load("model.npz")(targets),
        pickle.loads(pickle.dumps(model))(targets),
    ]:
        np.testing.assert_array_equal(values, model(targets))
    with np.load("model.npz") as archive:
        assert b'"format": 3' in archive["header.json"] and archive["part0_sites"].shape == (300, 2)


def test_a_reaction_runs_and_its_exception_comes_through():
    circle = meshfree.surface.Discretization("circle", 0.05)
    (u,) = circle.react([lambda x, y: y], [1.0], lambda t, u: [u], 0.5)
    np.testing.assert_allclose(u, circle.points[:, 1], atol=1e-3)
    with pytest.raises(ZeroDivisionError):
        circle.react([1.0], [1.0], lambda t, u: [1 / 0], 0.5)
