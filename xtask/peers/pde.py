"""Finite elements by libigl and scikit-fem, each at the coarsest mesh that reaches the error."""

import os
import sys
import time
from pathlib import Path
from typing import Any

import igl
import numpy as np
import skfem
import triangle
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator, eigsh, splu
from skfem.models.poisson import laplace

Array = NDArray[np.float64]
Outcome = tuple[float, Array]
# `bench/pde.rs` has the same problems.
TIME, STEPS, MESH_ERROR, EIGEN_ERROR, DOMAIN_ERROR = 0.1, 20, 0.005, 0.01, 1e-7


def factor(matrix: Any) -> Any:
    """SuperLU at its best for a symmetric matrix."""
    return splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}).solve


def on_mesh(name: str, levels: int, steps: int = STEPS) -> Outcome:
    """Heat and Poisson at the vertices, then ten eigenvalues, with each edge halved so often."""
    vertices, faces = igl.read_triangle_mesh(Path(os.environ["MESHFREE_DATA"]) / f"{name}.obj")
    count, start = len(vertices), time.perf_counter()
    for _ in range(levels):
        vertices, faces = igl.upsample(vertices, faces)
    stiffness, mass = -igl.cotmatrix(vertices, faces), igl.massmatrix(vertices, faces)
    x, y, z = vertices.T
    before, dt = x + y * z, TIME / steps
    u = factor(mass + dt * stiffness)(mass @ before)
    step = factor(1.5 * mass + dt * stiffness)
    for _ in range(steps - 1):
        before, u = u, step(mass @ (2 * u - 0.5 * before))
    steady = factor(mass + stiffness)(mass @ (x + y * z))
    # A looser tolerance misses one of each double eigenvalue of the torus.
    inverse = LinearOperator(mass.shape, factor(stiffness + 0.1 * mass), dtype=float)
    values = np.sort(eigsh(stiffness, 10, mass, sigma=-0.1, tol=1e-8, OPinv=inverse)[0])
    return time.perf_counter() - start, np.concatenate([u[:count], steady[:count], values])


def mesh_error(found: Array, truth: Array) -> float:
    """The worst of the three errors, as a share of what is allowed."""
    fields, own = truth[:-10].reshape(2, -1), found[:-10].reshape(2, -1)
    in_fields = (np.abs(own - fields).max(axis=1) / np.ptp(fields, axis=1)).max() / MESH_ERROR
    return float(max(in_fields, np.abs(found[-9:] / truth[-9:] - 1).max() / EIGEN_ERROR))


def mesh(name: str, folder: Path) -> Outcome:
    """The time, and that share."""
    truth, levels = np.load(folder / f"{name}.npy"), 0
    while True:
        seconds, found = on_mesh(name, levels)
        if (error := mesh_error(found, truth)) <= 1:
            return seconds, np.array([[error]])
        levels += 1


def in_domain(element: Any, spacing: float) -> tuple[float, float]:
    """The time and the RMSE on a square with a hole of 32 sides, which has a Neumann condition."""
    start, turns = time.perf_counter(), np.arange(32) * 2 * np.pi / 32
    corners = [[-1, -1], [1, -1], [1, 1], [-1, 1], *(0.4 * np.c_[np.cos(turns), np.sin(turns)])]
    sides = [[k, (k + 1) % 4] for k in range(4)] + [[4 + k, 4 + (k + 1) % 32] for k in range(32)]
    outline = {"vertices": np.array(corners), "segments": sides, "holes": [[0, 0]]}
    cut = triangle.triangulate(outline, f"pq30a{spacing**2 / 2:.12f}")
    cells = skfem.MeshTri(cut["vertices"].T.copy(), cut["triangles"].T.copy())
    hole = cells.facets_satisfying(lambda p: np.hypot(*p) < 0.5, boundaries_only=True)
    outer = np.setdiff1d(cells.boundary_facets(), hole)

    def exact(p: Array) -> Array:
        return np.asarray(np.sin(3 * p[0]) * np.cos(2 * p[1]))

    def flux(v: Any, w: Any) -> Any:
        (x, y), (nx, ny) = w.x, w.n
        return (3 * np.cos(3 * x) * np.cos(2 * y) * nx - 2 * np.sin(3 * x) * np.sin(2 * y) * ny) * v

    basis = skfem.Basis(cells, element)
    load = skfem.LinearForm(lambda v, w: 13 * exact(w.x) * v).assemble(basis)
    load += skfem.LinearForm(flux).assemble(skfem.FacetBasis(cells, element, facets=hole))
    truth = exact(basis.doflocs)
    system = skfem.condense(laplace.assemble(basis), load, x=truth, D=basis.get_dofs(outer))
    u = skfem.solve(*system, solver=lambda matrix, b: factor(matrix)(b))
    return time.perf_counter() - start, float(np.sqrt(np.mean((u - truth) ** 2)))


def domain(degree: int) -> Outcome:
    """The time, and the RMSE."""
    element, spacing = (skfem.ElementTriP2(), 0.03) if degree == 2 else (skfem.ElementTriP4(), 0.3)
    while True:
        seconds, error = in_domain(element, spacing)
        if error <= DOMAIN_ERROR:
            return seconds, np.array([[error]])
        # An order above the true one, so that no step goes far past the goal.
        spacing *= min(0.9, (DOMAIN_ERROR / error) ** (1 / (degree + 2)))


if __name__ == "__main__":
    # Two meshes extrapolate to the converged solution.
    coarse, fine = (on_mesh(sys.argv[1], levels, 200)[1] for levels in (1, 2))
    np.save(sys.argv[2], (4 * fine - coarse) / 3)
