"""The high-order closest-point scheme on the unit sphere, in vectorised NumPy and SciPy."""

from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix, identity
from scipy.sparse.linalg import bicgstab

Array = NDArray[np.float64]

BALL = np.array([i for i in product(range(-2, 3), repeat=3) if np.dot(i, i) <= 5])
POWERS = np.array([p for p in product(range(5), repeat=3) if sum(p) <= 4])


def monomials(points: Array, axis: int | None = None) -> Array:
    """The quartic monomials, one row each, or their second derivatives along an axis."""
    table = np.ones((3, 5, len(points)))
    for power in range(1, 5):
        table[:, power] = table[:, power - 1] * points.T
    if axis is not None:
        table[axis] = np.roll(table[axis], 2, axis=0) * np.array([0, 0, 2, 6, 12])[:, None]
    values: Array = table[0, POWERS[:, 0]] * table[1, POWERS[:, 1]] * table[2, POWERS[:, 2]]
    return values


def assemble(dx: float) -> tuple[Any, Array]:
    """The matrix `W - c (I - P)`, and the closest points."""
    width = (5**0.5 + 3**0.5 / 2) * dx
    half = int((1 + width) / dx) + 1
    line = (np.arange(-half, half) + 0.5) * dx
    radii = np.sqrt(line[:, None, None] ** 2 + line[:, None] ** 2 + line**2)
    inside = np.abs(radii - 1) <= width
    closest = line[np.argwhere(inside)] / radii[inside][:, None]
    count = len(closest)
    rows = np.zeros(inside.size, dtype=np.int32)
    rows[inside.ravel()] = np.arange(count)
    centres = np.rint(closest / dx - 0.5)
    local, strides = closest / dx - 0.5 - centres, np.array([4 * half * half, 2 * half, 1])
    columns = rows[((centres.astype(int) + half) @ strides)[:, None] + BALL @ strides]

    block = monomials(BALL.astype(float))
    gram = np.linalg.norm(BALL[:, None] - BALL, axis=2) ** 5
    inverse = np.linalg.inv(np.block([[gram, block.T], [block, np.zeros((len(block),) * 2)]]))
    squares = (local**2).sum(axis=1)[:, None] - 2 * local @ BALL.T + (BALL**2).sum(axis=1)
    kernel = squares * np.sqrt(np.abs(squares)) * (30 + 6 * squares)
    moments = 6 * monomials(local) + sum(monomials(local, axis) for axis in range(3))
    inverse = inverse[:, : len(BALL)] / dx**2
    weights = kernel @ inverse[: len(BALL)] + moments.T @ inverse[len(BALL) :]
    starts = np.arange(count + 1) * len(BALL)
    matrix = csr_matrix((weights.ravel(), columns.ravel(), starts), shape=(count, count))
    return matrix - 6 / dx**2 * identity(count, format="csr"), closest


def heat(dx: float) -> Array:
    """BDF2 from `z` to time 0.5, with first guesses extrapolated from four states."""
    matrix, closest = assemble(dx)
    dt, states = dx / 4, [closest[:, 2]]
    first, later = (identity(len(closest), format="csr") - w * dt * matrix for w in (1, 2 / 3))
    for step in range(round(0.5 / dt)):
        factors = [[1], [2, -1], [3, -3, 1], [4, -6, 4, -1]][len(states) - 1]
        guess = sum(factor * state for factor, state in zip(factors, states, strict=True))
        right = (4 * states[0] - states[1]) / 3 if step else states[0]
        states = [bicgstab(later if step else first, right, guess, rtol=1e-10)[0], *states[:3]]
    return states[0]
