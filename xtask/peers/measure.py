"""Runs the peer's side of one benchmark, and prints its seconds and peak megabytes."""

import json
import resource
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import RBFInterpolator

Array = NDArray[np.float64]
Outcome = tuple[float, Array]


@dataclass
class Inputs:
    """What both sides of a benchmark are given."""

    sites: Array
    values: Array
    targets: Array
    folder: Path


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """The seconds that the work takes, and its result."""
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def interpolate(given: Inputs, **options: Any) -> Outcome:
    """SciPy's fit and evaluation."""
    return timed(lambda: RBFInterpolator(given.sites, given.values, **options)(given.targets))


def global_fit(given: Inputs) -> Outcome:
    """SciPy's fit alone."""
    seconds, fit = timed(lambda: RBFInterpolator(given.sites, given.values))
    return seconds, fit(given.targets)


def global_evaluate(given: Inputs) -> Outcome:
    """SciPy's evaluation alone."""
    fit = RBFInterpolator(given.sites, given.values)
    return timed(lambda: fit(given.targets))


CASES: dict[str, Callable[[Inputs], Outcome]] = {
    "local": lambda given: interpolate(given, neighbors=30),
    "volume": lambda given: interpolate(given, neighbors=50, kernel="cubic"),
    "global-fit": global_fit,
    "global-evaluate": global_evaluate,
    "global-columns": interpolate,
}


def main(name: str, folder: Path) -> None:
    """Runs a case on the arrays in the folder, and leaves its result there."""
    sites, values, targets = (np.load(folder / f"{a}.npy") for a in ("sites", "values", "targets"))
    seconds, result = CASES[name](Inputs(sites, values, targets, folder))
    np.save(folder / "theirs.npy", result)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(json.dumps([seconds, peak * (1e-6 if sys.platform == "darwin" else 1024e-6)]))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
