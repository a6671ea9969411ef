"""Dask on two worker processes."""

import os
import signal
import time

import dask
import dask.array as da
import meshfree
import meshfree.dask
import numpy as np
import pytest
from distributed import Client, LocalCluster


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


def clustered(chunk, count):
    rng = np.random.default_rng(chunk)
    centres = np.random.default_rng(0).random((30, 2))
    cluster = rng.integers(0, 30, count)
    return centres[cluster] + rng.normal(size=(count, 2)) * (0.005 * (1 + cluster))[:, None]


def field(points):
    return np.sin(3 * points[:, 0]) * np.cos(4 * points[:, 1])


def test_chunked_targets(client, rng):
    sites, targets = rng.random((300, 2)), rng.random((1000, 2))
    for model in [meshfree.RBFInterpolator(sites, sites * 1j), meshfree.Model(sites, field(sites))]:
        lazy = meshfree.dask.evaluate(model, da.from_array(targets, chunks=(300, 1)))
        np.testing.assert_allclose(lazy.compute(), model(targets), atol=1e-10)


def test_five_million_clustered_sites_give_one_machines_result_when_a_worker_dies(client, rng):
    chunks = [
        da.from_delayed(dask.delayed(clustered)(k, 500_000), (500_000, 2), float) for k in range(10)
    ]
    sites, targets = da.concatenate(chunks), rng.random((200_000, 2))
    whole = np.concatenate([clustered(k, 500_000) for k in range(10)])
    expected = meshfree.RBFInterpolator(whole, field(whole), neighbors=20)(targets)
    values = sites.map_blocks(field, drop_axis=1, dtype=float)
    lazy = meshfree.dask.interpolate(
        sites, values, da.from_array(targets, chunks=(70_000, 2)), neighbors=20, tile_size=500_000
    )
    np.testing.assert_array_equal(lazy.compute(), expected)

    future, victim = client.compute(lazy), next(iter(client.run(os.getpid).values()))
    while sum(map(len, client.has_what().values())) < 30 and not future.done():
        time.sleep(0.02)
    assert not future.done()
    os.kill(victim, signal.SIGKILL)
    np.testing.assert_array_equal(future.result(), expected)
