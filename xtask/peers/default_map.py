"""The peers of a map with no options."""

import os
import subprocess
import time
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
CELLS = 1000
DRAWN_ONE_IN = 101


def write_for_gmt(sites: Array, values: Array, folder: Path) -> None:
    """The samples as GMT reads them fastest: in binary, and in units of the grid's cells."""
    cells = (sites - sites.min(axis=0)) / np.ptp(sites, axis=0) * CELLS
    np.column_stack([cells, values]).tofile(folder / "samples.bin")


def gmt(folder: Path) -> Array:
    """`blockmean` and `surface -T0.25` on those samples, with the nodes in the targets' order."""
    grid = [f"-R0/{CELLS}/0/{CELLS}", "-I1", "-bi3d", "-Vq"]

    def run(*words: str, given: bytes | None = None) -> bytes:
        command = ["gmt", *words]
        return subprocess.run(
            command, input=given, stdout=subprocess.PIPE, cwd=folder, check=True
        ).stdout

    run("surface", *grid, "-T0.25", "-Gmap.nc", given=run("blockmean", "samples.bin", *grid, "-bo"))
    return np.frombuffer(run("grd2xyz", "map.nc", "-ZBLd")).reshape(-1, 1)


def gaussian_process(sites: Array, values: Array, targets: Array) -> Array:
    """scikit-learn's mean, with a length for each axis and a noise fitted from one start."""
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    shape = kernels.Matern(np.ones(sites.shape[1]), nu=2.5)
    kernel = kernels.ConstantKernel() * shape + kernels.WhiteKernel(0.01)
    process = GaussianProcessRegressor(kernel, normalize_y=True).fit(sites, values)
    return np.reshape(process.predict(targets), (-1, 1))


def vecchia(sites: Array, values: Array, targets: Array) -> Array:
    """gpboost's mean with its variance, from parameters of a fifth of the sites, or of 1,000."""
    import gpboost

    def model(count: int) -> Any:
        options = {"cov_function": "matern", "cov_fct_shape": 1.5, "num_neighbors": 10}
        return gpboost.GPModel(gp_coords=sites[:count], gp_approx="vecchia", **options)

    centred, count = values[:, 0] - values.mean(), max(1000, len(sites) // 5)
    some = model(count).fit(y=centred[:count])
    whole = some if count >= len(sites) else model(len(sites))
    whole.set_prediction_data(num_neighbors_pred=30)
    parameters = np.ravel(some.get_cov_pars())[:3]
    found = whole.predict(y=centred, cov_pars=parameters, gp_coords_pred=targets, predict_var=True)
    return np.reshape(found["mu"] + values.mean(), (-1, 1))


def draws(sites: Array, values: Array, targets: Array) -> tuple[float, Array]:
    """The time of GSTools for 100 draws with the true covariance, and its map at some targets.

    That takes many minutes, and grows in proportion to the targets and to the draws after the
    first, whose kriging is kept. So four draws at a share of the targets stand for all.
    """
    import gstools

    gstools.config.USE_GSTOOLS_CORE = True
    gstools.config.NUM_THREADS = os.cpu_count()
    start = time.perf_counter()
    covariance = gstools.Exponential(dim=2, var=1, len_scale=0.15, nugget=0.0033)
    field = gstools.CondSRF(gstools.krige.Ordinary(covariance, sites.T, values[:, 0]))
    field.set_pos(targets[::DRAWN_ONE_IN].T)
    built = time.perf_counter()
    field(seed=0)
    first = time.perf_counter()
    for seed in (1, 2, 3):
        field(seed=seed)
    seconds = built - start + DRAWN_ONE_IN * (first - built + 33 * (time.perf_counter() - first))
    return seconds, np.reshape(field.krige["field"], (-1, 1))
