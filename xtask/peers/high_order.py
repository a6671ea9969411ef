"""NGSolve on the domain of `pde.py`, at the order and the mesh that reach the error soonest."""

import time

import ngsolve as ng
import numpy as np
from netgen.geom2d import SplineGeometry
from numpy.typing import NDArray

ERROR = 1e-7
ORDERS = range(5, 13)
# Each mesh is this much finer than the last, as in `bench/pde.rs`.
FINER = 0.9


def outline() -> SplineGeometry:
    """A square with a hole of 32 sides."""
    shape, turns = SplineGeometry(), np.arange(32) * 2 * np.pi / 32
    square = [(-1, -1), (1, -1), (1, 1), (-1, 1)]
    hole = 0.4 * np.c_[np.cos(turns), -np.sin(turns)]
    for name, ring in ("outer", square), ("hole", hole):
        corners = [shape.AppendPoint(*corner) for corner in ring]
        for side in zip(corners, corners[1:] + corners[:1], strict=True):
            shape.Append(["line", *side], bc=name)
    return shape


def solve(waves: float, order: int, spacing: float) -> tuple[float, float]:
    """The time with the meshing, and the RMSE. It condenses the cells' inner unknowns."""
    start = time.perf_counter()
    mesh = ng.Mesh(outline().GenerateMesh(maxh=spacing, grading=1.0))
    exact = ng.sin(3 * waves * ng.x) * ng.cos(2 * waves * ng.y)
    flux = ng.CF((exact.Diff(ng.x), exact.Diff(ng.y))) * ng.specialcf.normal(2)
    space = ng.H1(mesh, order=order, dirichlet="outer")
    u, v = space.TnT()
    form = ng.BilinearForm(ng.grad(u) * ng.grad(v) * ng.dx, condense=True, symmetric=True)
    load = ng.LinearForm(13 * waves**2 * exact * v * ng.dx + flux * v * ng.ds("hole")).Assemble()
    inverse = form.Assemble().mat.Inverse(space.FreeDofs(True), inverse="sparsecholesky")
    found = ng.GridFunction(space)
    found.Set(exact, definedon=mesh.Boundaries("outer"))
    load.vec.data += form.harmonic_extension_trans * load.vec
    found.vec.data += inverse * (load.vec - form.mat * found.vec).Evaluate()
    found.vec.data += form.harmonic_extension * found.vec
    found.vec.data += form.inner_solve * load.vec
    seconds = time.perf_counter() - start
    squares = ng.Integrate((found - exact) ** 2, mesh, order=2 * order + 4) / ng.Integrate(1, mesh)
    return seconds, float(np.sqrt(squares))


def domain(waves: float) -> tuple[float, NDArray[np.float64]]:
    """The best time, on one thread or on all, and its RMSE."""
    runs = []
    for order in ORDERS:
        spacing = 1.0
        while solve(waves, order, spacing)[1] > ERROR:
            spacing *= FINER
        runs.append(solve(waves, order, spacing))
        with ng.TaskManager():
            runs.append(solve(waves, order, spacing))
    seconds, error = min(runs)
    return seconds, np.array([[error]])
