"""A wide plate with a round hole is pulled along x. Its stress is compared with Kirsch's (1898)."""

import numpy as np
from meshfree.domain import Nodes, Problem
from scipy.sparse import block_array
from scipy.sparse.linalg import spsolve

WIDTH, POISSON = 40.0, 0.3

# By symmetry, a quarter of the plate is enough. The hole has a radius of 1.
turns = np.linspace(np.pi / 2, 0, 33)
hole = np.c_[np.cos(turns), np.sin(turns)].round(12)
outline = np.vstack([hole, [[WIDTH, 0], [WIDTH, WIDTH], [0, WIDTH]]])
sides = {"left": [[0, 1], [0, WIDTH]], "bottom": [[1, 0], [WIDTH, 0]]}
sides["right"] = [[WIDTH, 0], [WIDTH, WIDTH]]
plate = Nodes(outline, lambda x, y: 0.05 * np.hypot(x, y), named=sides)

# Each component of the displacement has its own conditions. The pull is 1.
along = Problem(plate, dirichlet={"left": 0}, neumann={"right": 1, "all": 0}).assemble()
across = Problem(plate, dirichlet={"bottom": 0}, neumann={"all": 0}).assemble()

# The weak form of plane stress, with a Young's modulus of 1.
stretch, shear = 1 / (1 - POISSON**2), 1 / (2 + 2 * POISSON)
xx, yy, xy = along.form("dx", "dx"), along.form("dy", "dy"), along.form("dx", "dy")
coupling = stretch * POISSON * xy + shear * xy.T
blocks = [[stretch * xx + shear * yy, coupling], [coupling.T, stretch * yy + shear * xx]]
stiffness = block_array(blocks, format="csr")

is_free = ~np.r_[along.is_fixed, across.is_fixed]
displacement = np.zeros(len(is_free))
load = np.r_[along.rhs, across.rhs]
displacement[is_free] = spsolve(stiffness[is_free][:, is_free], load[is_free])
u, v = np.split(displacement, 2)

radii = np.array([1.05, 1.25, 1.5, 2, 4])
above = np.c_[np.zeros(len(radii)), radii]
stress = stretch * (along.sample(u, above, "dx") + POISSON * along.sample(v, above, "dy"))
exact = 1 + 1 / (2 * radii**2) + 3 / (2 * radii**4)
print(f"stress above the hole {stress.round(3)}\nin an endless plate   {exact.round(3)}")
assert np.abs(stress / exact - 1).max() < 0.005
