"""A square membrane with a fixed edge vibrates by u_tt = Δu, and keeps its energy."""

import numpy as np
from meshfree.domain import Nodes, Problem
from scipy.sparse.linalg import splu

STEP, STEPS = 0.001, 2000

square = Nodes([[0, 0], [1, 0], [1, 1], [0, 1]], 0.03)
system = Problem(square, dirichlet={"all": 0}).assemble()
is_free = ~system.is_fixed
stiffness, mass = (own[is_free][:, is_free] for own in (system.matrix, system.mass))

x, y = system.points[is_free].T
mode = np.sin(np.pi * x) * np.sin(2 * np.pi * y)
u, speed = mode, np.zeros(len(mode))

# The trapezoidal rule neither damps nor amplifies, and one factorisation serves every step.
factors = splu((mass + STEP**2 / 4 * stiffness).tocsc())
energies = []
for _ in range(STEPS):
    mean_speed = factors.solve(mass @ speed - STEP / 2 * stiffness @ u)
    u, speed = u + STEP * mean_speed, 2 * mean_speed - speed
    energies.append(speed @ (mass @ speed) + u @ (stiffness @ u))

drift = np.ptp(energies) / energies[0]
error = np.abs(u - mode * np.cos(np.pi * np.sqrt(5) * STEP * STEPS)).max()
print(f"the energy drifts by {drift:.1e}, and u is off by {error:.1e}")
assert drift < 1e-10 and error < 1e-4
