"""Runs the peer's side of one benchmark, and prints its seconds and peak megabytes."""

import json
import resource
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import default_map
import ferreus
import numpy as np
import sphere
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.spatial import cKDTree

Array = NDArray[np.float64]
Outcome = tuple[float, Array]


@dataclass
class Inputs:
    """What both sides of a benchmark are given."""

    sites: Array
    values: Array
    targets: Array
    folder: Path
    stand_in: str | None

    def find(self, module: str, name: str) -> Any:
        """A peer's function, or the one of that name in the package that stands in for it."""
        return getattr(import_module(self.stand_in or module), name)


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """The seconds that the work takes, and its result."""
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def interpolate(given: Inputs, **options: Any) -> Outcome:
    """SciPy's fit and evaluation."""
    fit = given.find("scipy.interpolate", "RBFInterpolator")
    return timed(lambda: fit(given.sites, given.values, **options)(given.targets))


def global_fit(given: Inputs) -> Outcome:
    """SciPy's fit alone."""
    make = given.find("scipy.interpolate", "RBFInterpolator")
    seconds, fit = timed(lambda: make(given.sites, given.values))
    return seconds, fit(given.targets)


def global_evaluate(given: Inputs) -> Outcome:
    """SciPy's evaluation alone."""
    fit = given.find("scipy.interpolate", "RBFInterpolator")(given.sites, given.values)
    return timed(lambda: fit(given.targets))


def calls(given: Inputs, **options: Any) -> Outcome:
    """SciPy's evaluation, with one target a call."""
    fit = given.find("scipy.interpolate", "RBFInterpolator")(given.sites, given.values, **options)
    return timed(lambda: np.concatenate([fit(target) for target in given.targets[:, None]]))


def laplacian(given: Inputs) -> Outcome:
    """treverhines/RBF's matrix, once its kernel is compiled."""
    make, diffs = given.find("rbf.pde.fd", "weight_matrix"), [[2, 0], [0, 2]]
    make(given.sites[:5], given.sites[:99], 30, diffs, order=3)
    seconds, matrix = timed(lambda: make(given.sites, given.sites, 30, diffs, order=3))
    return seconds, matrix @ given.values


def multipole(given: Inputs) -> Outcome:
    """ferreus_rbf's thin-plate fit and evaluation."""
    import ferreus_rbf

    config = ferreus_rbf.interpolant_config
    settings = config.InterpolantSettings(config.RBFKernelType.ThinPlateSpline)
    seconds, values = timed(
        lambda: ferreus_rbf.RBFInterpolator(given.sites, given.values, settings).evaluate(
            given.targets
        )
    )
    return seconds, np.reshape(values, (-1, 1))


def iterative(given: Inputs) -> Outcome:
    """ferreus_rbf's fit to 1e-6, and its values at the first sites by direct sums."""
    seconds, fit = timed(lambda: ferreus.fit(given.sites, given.values))
    return seconds, ferreus.by_direct_sums(fit, given.sites, given.values)


def iterative_grid(given: Inputs) -> Outcome:
    """That fit's evaluation alone."""
    fit, targets = ferreus.fit(given.sites, given.values), ferreus.SCALE * given.targets
    seconds, values = timed(lambda: fit.evaluate(targets))
    return seconds, np.reshape(values, (-1, 1))


def gmt(given: Inputs) -> Outcome:
    """GMT's map, from samples that are already in its format."""
    default_map.write_for_gmt(given.sites, given.values, given.folder)
    return timed(lambda: default_map.gmt(given.folder))


def gaussian_process(given: Inputs) -> Outcome:
    """scikit-learn's fit and mean, once it is imported."""
    import_module("sklearn.gaussian_process")
    return timed(lambda: default_map.gaussian_process(given.sites, given.values, given.targets))


def vecchia(given: Inputs) -> Outcome:
    """gpboost's fit, mean and variance, once it is imported."""
    import_module("gpboost")
    return timed(lambda: default_map.vecchia(given.sites, given.values, given.targets))


def unified(given: Inputs) -> Outcome:
    """The unified system by SuperLU, in its symmetric mode, with the polynomials eliminated."""
    support = (30 / (np.pi * len(given.sites))) ** 0.5

    def blocks(points: Array) -> tuple[Any, Any]:
        near = cKDTree(points).sparse_distance_matrix(
            cKDTree(given.sites), support, output_type="ndarray"
        )
        t, shape = near["v"] / support, (len(points), len(given.sites))
        products = np.polynomial.legendre.legvander2d(
            2 * points[:, 0] - 1, 2 * points[:, 1] - 1, [10, 10]
        )
        total = np.add.outer(np.arange(11), np.arange(11)).ravel()
        return sparse.csc_matrix(
            ((1 - t) ** 4 * (4 * t + 1), (near["i"], near["j"])), shape
        ), products[:, total <= 10]

    def fit() -> tuple[Array, Array]:
        matrix, basis = blocks(given.sites)
        factors = splu(matrix, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        images, rest = factors.solve(basis), factors.solve(given.values)
        polynomial = np.linalg.solve(basis.T @ images, basis.T @ rest)
        return rest - images @ polynomial, polynomial

    seconds, (coefficients, polynomial) = timed(fit)
    matrix, basis = blocks(given.targets)
    return seconds, matrix @ coefficients + basis @ polynomial


def kriging(given: Inputs) -> Outcome:
    """PyKrige's mean, and its variance less the nugget."""
    from pykrige.uk import UniversalKriging

    variogram = {"psill": 1.0, "range": 1.0, "nugget": 0.01}
    options = {
        "variogram_model": "exponential",
        "variogram_parameters": variogram,
        "drift_terms": ["regional_linear"],
    }
    seconds, (mean, variance) = timed(
        lambda: UniversalKriging(*given.sites.T, given.values[:, 0], **options).execute(
            "points", *given.targets.T
        )
    )
    return seconds, np.column_stack([mean.data, variance.data - 0.01])


def sphere_assembly(_: Inputs) -> Outcome:
    """The closest-point matrix, applied to `z`."""
    seconds, (matrix, closest) = timed(lambda: sphere.assemble(0.025))
    return seconds, matrix @ closest[:, 2:]


def table(given: Inputs, write: bool) -> Outcome:
    """pandas, reading the table that meshfree wrote or writing the same one."""
    import pandas as pd

    path = given.folder / "table.csv"
    if not write:
        return timed(lambda: pd.read_csv(path).to_numpy())
    frame = pd.DataFrame(given.targets[:, [0, 1, 0]])
    return timed(lambda: frame.to_csv(path, index=False))[0], given.targets


def foreign(path: Path) -> Outcome:
    """A format's own library, once it is imported."""
    import formats

    import_module("pandas")
    seconds, columns = timed(lambda: formats.read(path))
    return seconds, np.column_stack(columns)


CASES: dict[str, Callable[[Inputs], Outcome]] = {
    "local": lambda given: interpolate(given, neighbors=30),
    "local-command": lambda given: interpolate(given, neighbors=30),
    "volume": lambda given: interpolate(given, neighbors=50, kernel="cubic"),
    "global-fit": global_fit,
    "global-fit-3d": global_fit,
    "global-evaluate": global_evaluate,
    "global-columns": interpolate,
    **{
        f"iterative-{space}{size}{work}": run
        for space in ("2d", "3d")
        for size in ("", "-large")
        for work, run in (("", iterative), ("-grid", iterative_grid))
    },
    "default-small": gaussian_process,
    "default-britain": gmt,
    "rough-small": vecchia,
    "rough-medium": vecchia,
    "rough-large": vecchia,
    "draws": lambda given: default_map.draws(given.sites, given.values, given.targets),
    "calls-local": lambda given: calls(given, neighbors=30),
    "calls-global": calls,
    "laplacian": laplacian,
    "partition": multipole,
    "unified": unified,
    "kriging": kriging,
    "sphere-assembly": sphere_assembly,
    "sphere-heat": lambda _: timed(lambda: sphere.heat(0.025)[:, None]),
    "mesh-spot": lambda given: import_module("pde").mesh("spot", given.folder),
    "mesh-torus": lambda given: import_module("pde").mesh("torus", given.folder),
    "domain-quadratic": lambda _: import_module("pde").domain(2),
    "domain-quartic": lambda _: import_module("pde").domain(4),
    "domain-ngsolve": lambda _: import_module("high_order").domain(1),
    "domain-waves": lambda _: import_module("high_order").domain(4),
    "csv-read": lambda given: table(given, write=False),
    "read-parquet": lambda given: foreign(given.folder / "points.parquet"),
    "read-laz": lambda given: foreign(given.folder / "points.laz"),
    "csv-write": lambda given: table(given, write=True),
}


def main(name: str, folder: Path, stand_in: str | None = None) -> None:
    """Runs a case on the arrays in the folder, and leaves its result there."""
    sites, values, targets = (np.load(folder / f"{a}.npy") for a in ("sites", "values", "targets"))
    seconds, result = CASES[name](Inputs(sites, values, targets, folder, stand_in))
    if stand_in is None:
        np.save(folder / "theirs.npy", result)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(json.dumps([seconds, peak * (1e-6 if sys.platform == "darwin" else 1024e-6)]))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), *sys.argv[3:])
