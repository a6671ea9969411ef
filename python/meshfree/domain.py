"""Boundary value problems in a region of the plane or of space."""

import copy
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import Array, count, csr, further_arguments, points, real, warn
from ._axes import Axes, shape_points
from ._polygons import Clip, FilePath, polygons
from .surface import Function

__all__ = ["Assembly", "Nodes", "Problem"]

Domain = str | PathLike[str] | Sequence[ArrayLike] | Array | Callable[..., float]
Operator = str | Mapping[str, Function]
# A number, values at the nodes, a solution, or a function and whether it changes with time.
_Data = float | Array | _native.Field | tuple[Callable[[Array, Array, float], Array], bool]
# The values, the whole solution, any eigenvalues, the error, the elements' degree, and warnings.
_Solved = tuple[Array, _native.Field, list[float], float, int | None, list[str]]


def _at(function: Function, places: Array) -> Array:
    values = real(function(*places.T) if callable(function) else function)
    return np.ascontiguousarray(np.broadcast_to(values, len(places)))


def _data(function: Function, dimension: int) -> _Data:
    """A number, an array or a function, as the library takes it."""
    if not callable(function):
        values = real(function)
        if values.ndim > 1:
            raise ValueError("a function is a number, one value for each node, or a callable")
        return float(values.item()) if values.size == 1 else values
    names = further_arguments(function, dimension)

    def call(places: Array, normals: Array, time: float) -> Array:
        known: dict[str, Any] = {"t": time}
        if len(normals):
            known |= zip(("nx", "ny", "nz"), normals.T, strict=True)
        further = {name: known[name] for name in names if name in known}
        return _at(function(*places.T[:dimension], **further), places)

    return call, "t" in names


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
    along the rings. `spacing` is a number or a function of the coordinates, and otherwise gives a
    few thousand nodes. Longitude and latitude are refused, unless `planar` takes them as plain
    numbers.

    A row of a matrix is `r⁵` with polynomials of the `degree`. `stencil` may be another `method` of
    `meshfree.weights`, `kernel` any kernel's name, with the shape `epsilon`, and `neighbors` the
    nodes of each row. Any of these takes only nodes that no wall hides.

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
        spacing: float | Callable[..., float] | None = None,
        *,
        bounds: Sequence[tuple[float, float]] | None = None,
        triangles: ArrayLike | None = None,
        named: Mapping[str, ArrayLike] | None = None,
        degree: int | None = None,
        planar: bool = False,
        stencil: str | None = None,
        kernel: str | None = None,
        epsilon: float | None = None,
        neighbors: int | None = None,
    ) -> None:
        source = _source(domain, bounds, triangles, named) | {"planar": bool(planar)}
        rule: dict[str, Any] = {"method": stencil, "kernel": kernel, "epsilon": epsilon}
        rule["neighbors"] = count(neighbors, "neighbors")
        if all(value is None for value in rule.values()):
            self._adopt(_native.Nodes(source, spacing, degree, None))
        else:
            self._adopt(_native.Nodes(source, spacing, None, rule | {"degree": degree}))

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
        """These nodes, with a ghost outside each node of these parts where there is room."""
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


class Assembly:
    """`mass @ du/dt + matrix @ u = rhs`, with the conditions applied. It unpacks into these three.

    `u` has a value for each row of `points`, and a source `f` there adds `mass @ f` to `rhs`. A
    row that `is_fixed` is a condition, and has no mass. With elements and no velocity, `matrix` is
    symmetric.

    >>> from scipy.sparse.linalg import spsolve
    >>> square = Nodes([[0, 0], [1, 0], [1, 1], [0, 1]], 0.05)
    >>> system = Problem(square, dirichlet={"all": 0}).assemble()
    >>> matrix, mass, rhs = system
    >>> u = spsolve(matrix, rhs + mass @ np.ones(len(rhs)))
    >>> system.sample(u, [[0.5, 0.5]]).round(5)
    array([0.07367])
    """

    def __init__(self, assembly: _native.Assembly, nodes: Nodes) -> None:
        self._assembly, self._nodes = assembly, nodes
        matrices, self.rhs, self.is_fixed, self.points = assembly.parts()
        self.matrix, self.mass = (csr(parts, len(self.points)).tocsr() for parts in matrices)

    def __iter__(self) -> Iterator[Any]:
        return iter((self.matrix, self.mass, self.rhs))

    def form(self, test: str, trial: str) -> Any:
        """The integrals of `test(w) * trial(u)`, with a row for each `w` and a column for each `u`.

        Both are operators of up to first order, such as `"dx"` or `"value"`. No condition is
        applied. The weak form of a system is a sum of these.
        """
        return csr(self._assembly.form(test, trial), len(self.points)).tocsr()

    def sample(self, u: ArrayLike, at: ArrayLike, operator: str = "value") -> Array:
        """A function or its first derivative at any points, with NaN outside the domain."""
        places, function = self._nodes._read(at), real(u)
        values = self._assembly.sample(operator, [function.reshape(len(function), -1), places])
        return values.reshape(len(places), *function.shape[1:])


class Problem:
    """The operator `L u = -∇·(k∇u) + v·∇u` on some nodes, with its boundary conditions.

    Each condition maps parts (`"all"`, `"outer"`, `"hole1"`, …, or a name) to a number, an array
    over `nodes.boundary`, or a function. `neumann` is `k ∂u/∂n`, and `robin` the pair `α` and
    `k ∂u/∂n + α u`. A function takes arrays of the coordinates. After those it may have the
    arguments `nx`, `ny` and `nz` for the normal, and in `heat` the time `t`.

    `conductivity` is `k`, or maps the names of `materials`, and `"all"` for the rest, to theirs.
    `materials` is a file of polygons with a `name`, or maps names to polygons. `velocity` has the
    component of `v` along each axis.

    Elements refine until their estimated error is within `tolerance`, as a share of the range.
    Collocation at the nodes answers instead if they confirm it, or if `method` is `"rbf-fd"`, as
    it is for nodes with a rule of their own. `error` has the latest estimate, and `solved_by` the
    method. An error over the tolerance is a `DataWarning`, and one over 1% too a `RuntimeError`.

    A solution has a value for each of `nodes.points`, then for each ghost. Given that same array,
    `sample` and `heat` also know its detail between the nodes.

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
        conductivity: Function | Mapping[str, Function] | None = None,
        materials: FilePath | Mapping[str, Clip] | None = None,
        velocity: Sequence[Function] = (),
        tolerance: float | None = None,
        method: str | None = None,
    ) -> None:
        self._dimension = nodes.points.shape[1]
        # By the identity of each array that elements gave: its values then, and the whole solution.
        self._fields: dict[int, tuple[Array, _native.Field]] = {}
        data = self._data
        conditions: list[tuple[str, _Data | None, _Data]] = [
            *((part, None, data(value)) for part, value in (dirichlet or {}).items()),
            *((part, 0.0, data(value)) for part, value in (neumann or {}).items()),
            *((part, data(alpha), data(value)) for part, (alpha, value) in (robin or {}).items()),
        ]
        if not isinstance(conductivity, Mapping):
            conductivity = {} if conductivity is None else {"all": conductivity}
        options: dict[str, Any] = {"tolerance": tolerance, "method": method}
        if isinstance(materials, Mapping):
            options["materials"] = [(name, polygons(own)) for name, own in materials.items()]
        else:
            options["materials_path"] = materials
        conductivities = [(name, data(own)) for name, own in conductivity.items()]
        flow = [data(component) for component in velocity]
        self._problem = _native.Problem(nodes._nodes, conditions, conductivities, flow, options)
        with_ghosts, notices = self._problem.nodes()
        warn(notices)
        self.nodes = nodes._with(with_ghosts)
        self.error: float | None = None
        self.solved_by: str | None = None

    def _field(self, u: object) -> _native.Field | None:
        """The solution that an array came from, unless it has been changed since."""
        values, field = self._fields.get(id(u), (None, None))
        return field if values is not None and np.array_equal(values, np.asarray(u)) else None

    def _data(self, function: Function) -> _Data:
        return self._field(function) or _data(function, self._dimension)

    def _taken(self, solved: _Solved, is_one: bool = True) -> Array:
        columns, field, _, self.error, degree, notices = solved
        self.solved_by = "rbf-fd" if degree is None else "elements"
        warn(notices)
        u = columns[:, 0].copy() if is_one else columns
        if degree is not None:
            self._fields[id(u)] = (u.copy(), field)
            weakref.finalize(u, self._fields.pop, id(u), None)
        return u

    def poisson(self, rhs: Function, shift: float = 0) -> Array:
        """Solves `shift * u + L u = rhs`."""
        return self._taken(self._problem.poisson(self._data(rhs), shift))

    def solve(self, operator: Operator, rhs: Function) -> Array:
        """Solves `operator(u) = rhs`, for one of second order, as `Nodes.matrix` takes it.

        Elements take it if its second derivatives make a Laplacian. Any other is collocated.
        """
        terms = _terms(operator, self.nodes.points)
        return self._taken(self._problem.solve(terms, self._data(rhs)))

    def heat(
        self, initial: Function, time: float, *, dt: float | None = None, source: Function = 0
    ) -> Array:
        """Solves `u_t + L u = source` up to `time`, in steps no longer than `dt`."""
        return self._taken(self._problem.heat(self._data(initial), self._data(source), time, dt))

    def eigen(self, count: int) -> tuple[Array, Array]:
        """The smallest eigenvalues of `L`, and their modes as columns."""
        solved = self._problem.eigen(count)
        return np.array(solved[2]), self._taken(solved, is_one=False)

    def assemble(self) -> Assembly:
        """The matrix, the mass and the right side, for a system, a wave or Newton's method.

        They are those of elements whose unknowns lie as close as the nodes; or of collocation, if
        that is the method or the domain is a signed distance. Nothing estimates their error.
        """
        return Assembly(self._problem.assemble(), self.nodes)

    def sample(self, u: ArrayLike, at: ArrayLike) -> Array:
        """A solution at any points, with NaN at those outside the domain."""
        places, solution, field = self.nodes._read(at), real(u), self._field(u)
        if field is None:
            values = self.nodes._nodes.sample([solution.reshape(len(solution), -1), places])
        else:
            values = self._problem.sample(field, places)
        return values.reshape(len(places), *solution.shape[1:])
