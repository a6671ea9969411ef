"""Operators and PDEs on curves and surfaces."""

from collections.abc import Callable, Sequence
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, csr, further_arguments, real, warn
from ._tables import Table, table

__all__ = ["Discretization"]

Function = ArrayLike | Callable[..., ArrayLike]
Surface = str | PathLike[str] | ArrayLike | Callable[..., float]


def _source(
    surface: Surface,
    triangles: ArrayLike | None,
    bounds: Sequence[tuple[float, float]] | None = None,
) -> dict[str, Any]:
    """A surface as the library takes it."""
    if callable(surface) != (bounds is not None):
        raise ValueError("`bounds` belong to a function of the coordinates; give both or neither")
    source: dict[str, Any]
    if callable(surface):
        source = {"function": surface, "bounds": [tuple(ends) for ends in bounds or ()]}
    elif isinstance(surface, str | PathLike):
        source = {"name": surface}
    else:
        source = {"vertices": table(surface, "the surface")}
    if triangles is not None:
        if "vertices" not in source:
            raise ValueError("`triangles` belong to an array of points; drop them")
        corners = np.asarray(triangles)
        if (
            corners.ndim != 2
            or corners.shape[1] != 3
            or corners.dtype.kind not in "iu"
            or (corners < 0).any()
        ):
            raise ValueError("`triangles` must hold three rows of the vertices for each triangle")
        source["triangles"] = corners.tolist()
    return source


class Discretization:
    """A surface with unknowns about `dx` apart, which is otherwise chosen from its shape.

    A mesh gets intrinsic finite elements, and anything smooth a grid of closest points.

    `surface` is `"circle"`, `"sphere"`, `"torus"`, the path of a mesh, or an array of points, which
    is a cloud unless `triangles` are given. `method` is `"auto"`, `"ruuth-merriman"`, `"rbf-fd"`
    or `"d-rbf-pu"`. A function on the surface is one value for each row of `points`; where one is
    expected, a function of the coordinates will do. `weights @ u` is its mean. `dirichlet` fixes
    the solutions on the open edges of a mesh. With a `conductivity` `k`, or a `velocity` `v` by its
    components, `∇·(k∇u) - v·∇u` takes the place of `Δu` in each equation.

    With `bounds` along two or three axes, `surface` is a function of one point's coordinates, whose
    zeros within them make a closed curve or surface.

    >>> sphere = Discretization("sphere", 0.2)
    >>> u = sphere.heat(lambda x, y, z: z, time=0.5)
    >>> sphere.sample(u, [[0, 0, 1]]).round(2)
    array([0.37])
    """

    def __init__(
        self,
        surface: Surface,
        dx: float | None = None,
        *,
        triangles: ArrayLike | None = None,
        method: str = "auto",
        dirichlet: Function | None = None,
        bounds: Sequence[tuple[float, float]] | None = None,
        conductivity: Function | None = None,
        velocity: Sequence[Function] = (),
    ) -> None:
        self._grid = _native.Discretization(_source(surface, triangles, bounds), dx, method)
        self.points, self.weights, self.dx, warnings = self._grid.describe()
        warn(warnings)
        if conductivity is not None or len(velocity):
            k = None if conductivity is None else self._values(conductivity)
            self._grid = self._grid.with_medium(k, [self._values(own) for own in velocity])
        if dirichlet is not None:
            self._grid = self._grid.with_dirichlet(self._values(dirichlet))

    def of_vertices(self, values: ArrayLike) -> Array:
        """The function with these values at the surface's own points. On a mesh it is linear."""
        return self._grid.of_vertices(real(values))

    def _values(self, function: Function) -> Array:
        return np.broadcast_to(
            real(function(*self.points.T) if callable(function) else function), len(self.points)
        )

    def _matrix(self, operator: str | None, at: Table | None) -> Any:
        parts = self._grid.matrix(operator, at)
        return csr(parts, len(self.points))

    def matrix(self, operator: str, at: ArrayLike | None = None) -> Any:
        """An operator as a sparse matrix, at `points` or at the surface's points closest to `at`.

        `"value"` is the extension; `"dx"`, `"dy"` and `"dz"` are the surface gradient; and
        `"laplacian"` is the Laplace-Beltrami operator.
        """
        return self._matrix(operator, None if at is None else table(at, "the targets"))

    def diffusion(self) -> Any:
        """The Laplace-Beltrami matrix with the penalty that makes it stable in time."""
        return self._matrix(None, None)

    def sample(self, function: Function, at: ArrayLike) -> Array:
        """A function's values at the surface's points closest to `at`."""
        return real(self.matrix("value", at) @ self._values(function))

    def heat(
        self,
        initial: Function,
        time: float,
        *,
        dt: float | None = None,
        explicit: bool = False,
        source: Function | None = None,
    ) -> Array:
        """Solves `u_t = Δu + source` up to `time`. A function may take `t` after `x, y, z`."""
        if source is None:
            return self._grid.heat(self._values(initial), None, (time, dt, explicit))
        changes = callable(source) and "t" in further_arguments(source, self.points.shape[1])

        def at(now: float) -> Array:
            own = source(*self.points.T, t=now) if changes and callable(source) else source
            return self._values(own)

        return self._grid.heat(self._values(initial), (at, changes), (time, dt, explicit))

    def poisson(self, rhs: Function, shift: float = 0) -> Array:
        """Solves `shift * u - Δu = rhs`.

        With no shift and no fixed edge, `rhs` must have a mean of 0, and `u` has one.
        """
        return self._grid.poisson(self._values(rhs), shift)

    def eigen(self, count: int) -> tuple[Array, Array]:
        """The smallest eigenvalues of `-Δ`, and their modes as columns."""
        values, modes, warnings = self._grid.eigen(count)
        warn(warnings)
        return np.array(values), modes

    def react(
        self,
        initial: Sequence[Function],
        diffusivities: Sequence[float],
        reaction: Callable[..., Sequence[ArrayLike]],
        time: float,
        *,
        dt: float | None = None,
    ) -> list[Array]:
        """Solves `∂u_k/∂t = diffusivities[k] Δu_k + reaction(t, *u)[k]` up to `time`."""

        def rates(now: float, fields: list[Array]) -> list[Array]:
            return [self._values(rate) for rate in reaction(now, *fields)]

        fields = [
            (float(d), self._values(u).tolist())
            for d, u in zip(diffusivities, initial, strict=True)
        ]
        found, warnings = self._grid.react(fields, rates, (time, dt))
        warn(warnings)
        return [np.array(u) for u in found]
