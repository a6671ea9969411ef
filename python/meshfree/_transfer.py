"""`Model.transfer_matrix`."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import csr, points, warn, whole
from ._axes import sites_of

# The columns of a conservative matrix sum to one within this.
_CONSERVED = 1e-9


def transfer_matrix(
    sources: ArrayLike,
    targets: ArrayLike,
    *,
    kernel: str = "thin_plate_spline",
    epsilon: float | None = None,
    degree: int | None = None,
    neighbors: float | None = None,
    conservative: bool = False,
) -> Any:
    """The sparse CSR matrix that takes any values at the sources to the targets.

    Repeated sources share their weight. A row whose weights add up to more than 10 in size is
    repaired, with a warning; where many are, all come from one calm global fit. `neighbors=np.inf`
    gives the global fit as it is. With `conservative` it transfers loads, and keeps their sum.

    >>> from meshfree import Model
    >>> line = np.linspace(0, 1, 50)
    >>> (Model.transfer_matrix(line, [0.25]) @ line).round(12)
    array([0.25])
    """
    axes, sites = sites_of(sources)
    ends = [points(sites, "sources"), points(axes.read(targets), "targets")]
    if conservative:
        # Each load is spread as a value at its place would be gathered from the targets.
        ends.reverse()
    options = {
        "kernel": kernel,
        "epsilon": epsilon,
        "degree": whole(degree, "degree"),
        "neighbors": whole(neighbors, "neighbors", len(ends[0])),
    }
    parts, notices = _native.transfer(ends, options)
    matrix = csr(parts, len(ends[0]))
    if conservative and not np.allclose(matrix.sum(axis=1), 1, rtol=0, atol=_CONSERVED):
        raise ValueError("this kernel alone does not conserve loads; give a `degree` from 0 up")
    warn(notices)
    return matrix.T.tocsr() if conservative else matrix
