"""Bounds on the error of weights that were found in any way."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, points, real, warn, whole
from ._axes import sites_of


@dataclass(frozen=True)
class Bounds:
    """What is known of each row's error. A bound that does not hold for a row is infinite."""

    neighbors: Array
    """The nodes that it uses."""
    degree: Array
    """The degree up to which it is exact, or -1."""
    lebesgue: Array
    """The sum of its weights' sizes."""
    power: Array
    """The error is at most this times the function's norm in the kernel's native space."""
    bound: Array
    """The error is at most this times the derivatives of order `q`, one above the degree."""
    growth: Array
    """The growth function: `q!` times the least such bound of any weights on its nodes."""
    power_bound: Array
    """What that gives for the best weights' power function, with a smooth definite kernel."""


def certify(
    matrix: Any,
    nodes: ArrayLike,
    operator: str,
    at: ArrayLike | None = None,
    *,
    kernel: str | None = None,
    epsilon: float | None = None,
    degree: int | None = None,
    period: ArrayLike | None = None,
) -> Bounds:
    """The bounds of a sparse or dense matrix from the nodes to an operator at them, or at `at`.

    The options are those of `meshfree certify`. `degree` is the highest that the bounds count on.

    >>> found = certify([[-5, 5]], [-0.1, 0.1], "dx", at=[0])
    >>> found.degree, (6 * found.bound).round(12)
    (array([2.]), array([0.01]))
    """
    from scipy.sparse import csr_matrix, issparse

    axes, sites = sites_of(nodes)
    sources = axes.east_first(points(sites, "nodes"))
    targets = sources if at is None else axes.east_first(points(axes.read(at), "at"))
    periods = axes.numbers(period)
    rows = csr_matrix(matrix if issparse(matrix) else real(matrix))
    if rows.shape != (len(targets), len(sources)):
        raise ValueError(f"`matrix` must have the shape {len(targets), len(sources)}")
    options = {
        "kernel": kernel,
        "epsilon": epsilon,
        "degree": whole(degree, "degree"),
        "period": periods and axes.east_first(real(periods)).tolist(),
    }
    parts = (rows.indptr.tolist(), rows.indices.tolist(), real(rows.data).tolist())
    table, warnings = _native.certify([sources, targets], operator, parts, options)
    warn(warnings)
    return Bounds(*table.T)
