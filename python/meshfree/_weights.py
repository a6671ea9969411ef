"""RBF-FD weights, with the arguments of treverhines/RBF."""

import math
import re
import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, coo, count, real, warn, whole
from ._axes import sites_of

_SHAPED = {
    "mq": "multiquadric",
    "imq": "inverse_multiquadric",
    "iq": "inverse_quadratic",
    "ga": "gaussian",
}
_SHAPED |= {f"phs{power}": f"phs:{power}" for power in range(1, 9)}
# For these `eps` is a length, and our shape parameter is the factor over it.
_LENGTHS = {
    "exp": ("matern:0.5", 1.0),
    "se": ("gaussian", 0.5**0.5),
    "mat32": ("matern:1.5", 3**0.5),
    "mat52": ("matern:2.5", 5**0.5),
}
_LENGTHS |= {
    f"{s}wen{d}{k}": (f"wendland:{k}", 1.0) for s in ("", "sp") for d in "13" for k in "012"
}


@dataclass(frozen=True)
class Certificate:
    """What is known of each formula. Each array has the shape of the targets."""

    neighbors: Array
    """The nodes that it uses."""
    degree: Array
    """The degree up to which it is exact, or -1."""
    rank: Array
    """The number of polynomials that its nodes tell apart."""
    lebesgue: Array
    """The sum of its weights' sizes."""
    power: Array
    """Its power function. It is infinite if the kernel is too rough for the operator."""


def _kernel(phi: object, eps: float) -> dict[str, Any]:
    if not isinstance(phi, str):
        basis = sys.modules.get("rbf.basis")
        phi = next(
            (name for name in [*_SHAPED, *_LENGTHS] if getattr(basis, name, _kernel) is phi), None
        )
        if phi is None:
            raise ValueError("`phi` must be a kernel's name, or one that `rbf.basis` predefines")
    if not float(eps) > 0:
        raise ValueError("`eps` must be positive")
    if phi not in _LENGTHS:
        return {
            "kernel": _SHAPED.get(phi, re.sub(r"^phs(?=\d)", "phs:", phi)),
            "epsilon": float(eps),
        }
    name, factor = _LENGTHS[phi]
    return {
        "kernel": name,
        "epsilon": factor / float(eps),
        "kernel_dimension": int(phi[-2]) if "wen" in phi else None,
    }


def _numbered(
    zones: ArrayLike | None, of_targets: ArrayLike | None
) -> tuple[list[int], list[int] | None] | None:
    """The labels of the sources and of the targets, as numbers."""
    if zones is None:
        if of_targets is not None:
            raise ValueError("`target_zones` need `zones`, the labels of the sources")
        return None
    numbers: dict[object, int] = {}

    def numbered(labels: ArrayLike) -> list[int]:
        return [numbers.setdefault(own, len(numbers)) for own in np.ravel(labels).tolist()]

    return numbered(zones), None if of_targets is None else numbered(of_targets)


def _solve(
    nodes: Array,
    targets: Array,
    shape: tuple[int, ...],
    diffs: ArrayLike,
    coeffs: Any,
    sum_terms: bool,
    options: dict[str, Any],
) -> tuple[list[Any], Certificate | None]:
    orders = np.atleast_2d(np.asarray(diffs, dtype=int))
    if (
        orders.ndim != 2
        or orders.shape[1] != nodes.shape[1]
        or orders.size == 0
        or orders.min() < 0
    ):
        raise ValueError(
            f"`diffs` must hold one order, not negative, for each of {nodes.shape[1]} axes"
        )
    factors = [np.ones(())] * len(orders) if coeffs is None else [real(c) for c in coeffs]
    if len(factors) != len(orders):
        raise ValueError(f"`coeffs` must have one entry for each of the {len(orders)} derivatives")
    terms = [
        (o.tolist(), (c if c.ndim == 0 else np.broadcast_to(c, shape)).ravel())
        for o, c in zip(orders, factors, strict=True)
    ]
    if options["degree"] is None:
        options["degree"] = -1 if options["method"] == "greedy" else int(orders.sum(axis=1).max())
    elif options["degree"] < -1:
        raise ValueError("`order` must be at least -1")
    matrices, table, notices = _native.formulas(
        nodes, targets, [terms] if sum_terms else [[t] for t in terms], options
    )
    warn(notices)
    if table is None:
        return matrices, None
    columns = table.reshape(len(targets), len(matrices), 5).T
    return matrices, Certificate(
        *columns.reshape(5, *(() if sum_terms else (len(matrices),)), *shape)
    )


def weights(
    x: ArrayLike,
    s: ArrayLike,
    diffs: ArrayLike,
    coeffs: Any = None,
    phi: object = "phs3",
    order: int | None = None,
    eps: float = 1.0,
    sum_terms: bool = True,
    *,
    certificate: bool = False,
    method: str = "local",
    precision: int | None = None,
    power_kernel: str | None = None,
    steps: int | None = None,
    threshold: float | None = None,
) -> Any:
    """Weights `w`, `(..., M)`, such that `sum(w * u(s))` approximates an operator on `u` at `x`.

    Targets `x`, `(..., D)`, and stencils `s`, `(..., M, D)`, broadcast. The operator is the sum of
    `coeffs[k]` times the derivative `diffs[k]`. `order` is the polynomial degree, by default the
    operator's order. It is never lowered: a stencil that cannot support it is a `ValueError`.

    With `certificate`, the result is the weights and a `Certificate`. `method` is `"local"`,
    `"greedy"`, `"minimal"`, `"least-squares"` or `"mls"`, and `precision` a number of decimal
    digits. `steps` and `threshold` end a greedy selection.

    >>> cross = [[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]]
    >>> weights([0, 0], cross, [[2, 0], [0, 2]]).round(12)
    array([-4.,  1.,  1.,  1.,  1.])
    """
    axes, stencils = sites_of(s)
    targets = axes.read(x)
    if targets.ndim < 1 or stencils.ndim < 2 or targets.shape[-1] != stencils.shape[-1]:
        raise ValueError("`x` must have the shape (..., D), and `s` the shape (..., M, D)")
    size, dimension = stencils.shape[-2:]
    varying = [] if coeffs is None else [np.shape(c) for c in coeffs]
    shape = np.broadcast_shapes(targets.shape[:-1], stencils.shape[:-2], *varying)
    targets = np.broadcast_to(targets, (*shape, dimension)).reshape(-1, dimension)
    nodes = np.broadcast_to(stencils, (*shape, size, dimension)).reshape(-1, dimension)
    options = {
        "degree": whole(order, "order"),
        "stencil": size,
        "certificate": bool(certificate),
        "method": method,
        "precision": whole(precision, "precision"),
        "power_kernel": power_kernel,
        "steps": count(steps, "steps"),
        "threshold": threshold,
    }
    matrices, report = _solve(
        nodes, targets, shape, diffs, coeffs, sum_terms, options | _kernel(phi, eps)
    )
    result = np.zeros((len(matrices), math.prod(shape) * size))
    for dense, (values, columns, _) in zip(result, matrices, strict=True):
        dense[columns] = values
    result = result.reshape(*(() if sum_terms else (len(matrices),)), *shape, size)
    return (result, report) if certificate else result


def weight_matrix(
    x: ArrayLike,
    p: ArrayLike,
    n: int,
    diffs: ArrayLike,
    coeffs: Any = None,
    phi: object = "phs3",
    order: int | None = None,
    eps: float = 1.0,
    sum_terms: bool = True,
    chunk_size: int | None = 1000,
    *,
    certificate: bool = False,
    method: str = "local",
    precision: int | None = None,
    power_kernel: str | None = None,
    steps: int | None = None,
    threshold: float | None = None,
    period: ArrayLike | None = None,
    zones: ArrayLike | None = None,
    target_zones: ArrayLike | None = None,
    overlap: bool = False,
) -> Any:
    """The sparse `(N, M)` matrix from values at the sources `p` to an operator at the targets `x`.

    Each row uses the `n` nearest sources, or more where those cannot support the degree. In long,
    thin cells they are the nearest in the metric that makes those square. `period` has one for
    each axis, or 0. The other arguments are those of `weights`; `chunk_size` has no effect.
    The result is a `scipy.sparse.coo_matrix`, or without `sum_terms` a tuple of them.

    `zones` has a label for each source, and a row takes only those with its target's label. That is
    in `target_zones`, or else is the label of the nearest source.

    With `overlap`, a few targets share each stencil. That is faster for large stencils, at about
    the same error, but the weights are then no longer those of treverhines/RBF.

    >>> nodes = np.random.default_rng(0).random((500, 2))
    >>> laplacian = weight_matrix(nodes, nodes, 30, [[2, 0], [0, 2]])
    >>> bool(np.allclose(laplacian @ nodes[:, 0] ** 2, 2))
    True
    """
    axes, nodes = sites_of(p)
    targets = axes.read(x)
    if targets.ndim != 2 or nodes.ndim != 2 or targets.shape[1] != nodes.shape[1]:
        raise ValueError("`x` must have the shape (N, D), and `p` the shape (M, D)")
    if not 1 <= n <= len(nodes):
        raise ValueError(f"`n` must be between 1 and the number of sources, {len(nodes)}")
    options = {
        "degree": whole(order, "order"),
        "neighbors": int(n),
        "certificate": bool(certificate),
        "method": method,
        "precision": whole(precision, "precision"),
        "power_kernel": power_kernel,
        "steps": count(steps, "steps"),
        "threshold": threshold,
        "period": axes.numbers(period),
        "zones": _numbered(zones, target_zones),
        "overlap": bool(overlap),
    }
    parts, report = _solve(
        nodes, targets, (len(targets),), diffs, coeffs, sum_terms, options | _kernel(phi, eps)
    )
    matrices = tuple(coo(part, len(nodes)) for part in parts)
    result = matrices[0] if sum_terms else matrices
    return (result, report) if certificate else result
