"""Boundary value problems in a region of the plane or of space, by RBF-FD."""

import copy
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import Array, csr, points, real, warn
from ._axes import Axes, shape_points
from ._polygons import polygons
from .surface import Function

__all__ = ["Nodes", "Problem"]

Domain = str | PathLike[str] | Sequence[ArrayLike] | Array | Callable[..., float]
Operator = str | Mapping[str, Function]


def _at(function: Function, places: Array) -> Array:
    values = real(function(*places.T) if callable(function) else function)
    return np.ascontiguousarray(np.broadcast_to(values, len(places)))


def _terms(operator: Operator, places: Array) -> list[tuple[str, Array]]:
    terms = {operator: 1.0} if isinstance(operator, str) else operator
    return [(name, _at(coefficient, places)) for name, coefficient in terms.items()]


def _source(
    domain: Domain,
    bounds: Sequence[tuple[float, float]] | None,
    triangles: ArrayLike | None,
    named: Mapping[str, ArrayLike] | None,
) -> dict[str, Any]:
    """A domain as the library takes it."""
    source: dict[str, Any]
    if isinstance(domain, str | PathLike):
        source = {"path": domain}
    elif callable(domain):
        source = {"distance": domain, "bounds": [tuple(ends) for ends in bounds or ()]}
    elif triangles is not None:
        source = {"vertices": shape_points(domain, "domain", 3).tolist()}
        source["triangles"] = np.asarray(triangles).tolist()
    else:
        source = {"polygons": polygons(domain)}
        source["named"] = [
            (name, shape_points(line, "named", 2).tolist()) for name, line in (named or {}).items()
        ]
    given = {"bounds": bounds, "triangles": triangles, "named": named}
    for key in (key for key, value in given.items() if value is not None and key not in source):
        raise ValueError(f"`{key}` means nothing for this kind of domain; drop it")
    return source


class Nodes:
    """Scattered nodes that fill a domain, closer near its re-entrant corners.

    `domain` is a file (polygons, or a closed mesh); shapes of Shapely or GeoPandas; a list of
    rings, each `(n, 2)`, of which those inside others are holes; vertices with `triangles`; or a
    signed distance, negative inside, with `bounds` along each axis. `named` gives names to lines
    along the rings. `spacing` is a number or a function of the coordinates. Longitude and latitude
    are refused, unless `planar` takes them as plain numbers.

    `points` has the nodes; `boundary` the rows of those on the boundary, and `normals` theirs.
    A matrix has a column for each node, and then one for each of the `ghosts`, which stand outside
    the nodes in `owners`.

    >>> nodes = Nodes([[[0, 0], [1, 0], [0, 1]]], 0.05)
    >>> x, y = nodes.points.T
    >>> (nodes.matrix("dx", [[0.5, 0.25]]) @ (x * x * y)).round(9)
    array([0.25])
    """

    def __init__(
        self,
        domain: Domain,
        spacing: float | Callable[..., float],
        *,
        bounds: Sequence[tuple[float, float]] | None = None,
        triangles: ArrayLike | None = None,
        named: Mapping[str, ArrayLike] | None = None,
        degree: int | None = None,
        planar: bool = False,
    ) -> None:
        source = _source(domain, bounds, triangles, named) | {"planar": bool(planar)}
        self._adopt(_native.Nodes(source, spacing, degree))

    def _read(self, at: ArrayLike) -> Array:
        return points(Axes(self._nodes.coordinates()).read(at), "at")

    def _adopt(self, nodes: _native.Nodes) -> None:
        self._nodes = nodes
        (self.points, self.normals, self.ghosts), rows, self._names = nodes.describe()
        self.boundary, self._parts, self.owners = (np.array(own, dtype=np.intp) for own in rows)

    def _with(self, nodes: _native.Nodes) -> "Nodes":
        other = copy.copy(self)
        other._adopt(nodes)
        return other

    def _parts_named(self, name: str) -> list[int]:
        parts = [at for at, names in enumerate(self._names) if name in (*names, "all")]
        if not parts:
            known = sorted({own for names in self._names for own in names})
            raise ValueError(f"the boundary has no part {name!r}; choose from {known}")
        return parts

    def on(self, part: str) -> NDArray[np.bool_]:
        """Which entries of `boundary` and `normals` belong to a part, such as `"hole1"`."""
        return np.isin(self._parts, self._parts_named(part))

    def with_ghosts(self, *parts: str) -> "Nodes":
        """The same nodes, with a ghost outside each of these parts' where there is room."""
        wanted = [at for part in parts for at in self._parts_named(part)]
        return self._with(self._nodes.with_ghosts(wanted))

    def matrix(self, operator: Operator, at: ArrayLike | None = None) -> Any:
        """An operator as a sparse matrix, at the nodes or at other points of the domain.

        It is text such as `"dxx+2*dyy"`, or maps such terms to their coefficients: numbers, arrays
        or functions of the coordinates.
        """
        places = self.points if at is None else self._read(at)
        parts = self._nodes.matrix(_terms(operator, places), places)
        return csr(parts, len(self.points) + len(self.ghosts))


class Problem:
    """Nodes with a condition on each part of their boundary.

    Each keyword maps parts (`"all"`, `"outer"`, `"hole1"`, …, or a name) to a number, an array over
    `nodes.boundary`, or a function of the coordinates. `neumann` is `∂u/∂n`, and `robin` the pair
    `α` and `∂u/∂n + α u`. A solution has a value for each of `nodes.points`, then for each ghost.
    Each is compared with one of another degree: `error` has the latest difference as a share of
    the range, and a large one is raised as a `DataWarning`.

    >>> square = Nodes([[0, 0], [1, 0], [1, 1], [0, 1]], 0.05)
    >>> values, _ = Problem(square, dirichlet={"all": 0}).eigen(3)
    >>> (values / np.pi**2).round(3)
    array([2., 5., 5.])
    """

    def __init__(
        self,
        nodes: Nodes,
        *,
        dirichlet: Mapping[str, Function] | None = None,
        neumann: Mapping[str, Function] | None = None,
        robin: Mapping[str, tuple[Function, Function]] | None = None,
    ) -> None:
        places = nodes.points[nodes.boundary]
        given: list[tuple[str, str, Function, Function]] = [
            *((part, "dirichlet", 0, value) for part, value in (dirichlet or {}).items()),
            *((part, "robin", 0, value) for part, value in (neumann or {}).items()),
            *((part, "robin", *pair) for part, pair in (robin or {}).items()),
        ]
        conditions = [(part, kind, _at(a, places), _at(g, places)) for part, kind, a, g in given]
        self._problem = _native.Problem(nodes._nodes, conditions)
        self.nodes = nodes._with(self._problem.nodes())
        self.error: float | None = None

    def _function(self, function: Function) -> Array:
        if not callable(function) and np.ndim(function) == 1:
            return real(function)
        return _at(function, self.nodes.points)

    def _checked(self, result: tuple[Array, float]) -> Array:
        u, self.error = result
        warn(_native.Problem.doubt(self.error))
        return u

    def poisson(self, rhs: Function, shift: float = 0) -> Array:
        """Solves `shift * u - Δu = rhs`."""
        return self._checked(self._problem.poisson(self._function(rhs), shift))

    def solve(self, operator: Operator, rhs: Function) -> Array:
        """Solves `operator(u) = rhs`, for one of second order, as `Nodes.matrix` takes it."""
        terms = _terms(operator, self.nodes.points)
        return self._checked(self._problem.solve(terms, self._function(rhs)))

    def heat(self, initial: Function, time: float, *, dt: float | None = None) -> Array:
        """Solves `u_t = Δu` up to `time`."""
        return self._checked(self._problem.heat(self._function(initial), time, dt))

    def eigen(self, count: int) -> tuple[Array, Array]:
        """The smallest eigenvalues of `-Δ`, and their modes as columns."""
        values, modes = self._problem.eigen(count)
        return self._checked(values), modes

    def sample(self, u: ArrayLike, at: ArrayLike) -> Array:
        """A solution at any points, with NaN at those outside the domain."""
        places, solution = self.nodes._read(at), real(u)
        values = self.nodes._nodes.sample([solution.reshape(len(solution), -1), places])
        return values.reshape(len(places), *solution.shape[1:])
