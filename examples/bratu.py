"""Bratu's problem, -Δu = λ exp(u) in the unit disc with u = 0 on its edge, by Newton's method."""

import numpy as np
from meshfree.domain import Nodes, Problem
from scipy.sparse import diags_array
from scipy.sparse.linalg import spsolve

LAMBDA = 1.5

turns = np.linspace(0, 2 * np.pi, 256, endpoint=False)
disc = Nodes(np.c_[np.cos(turns), np.sin(turns)], 0.05)
system = Problem(disc, dirichlet={"all": 0}).assemble()
matrix, mass, rhs = system

u = np.zeros(len(rhs))
for _ in range(6):
    source = LAMBDA * np.exp(u)
    residual = matrix @ u - mass @ source - rhs
    u -= spsolve(matrix - mass @ diags_array(source), residual)
    print(f"residual {np.abs(residual).max():.1e}")

# The lower of the two solutions has the smaller root b of λ (1 + b)² = 8 b.
b = np.roots([LAMBDA, 2 * LAMBDA - 8, LAMBDA]).min()
exact = 2 * np.log((1 + b) / (1 + b * (system.points**2).sum(axis=1)))
error = np.abs(u - exact).max()
print(f"u is {u.max():.4f} in the middle, and off by at most {error:.1e}")
assert error < 2e-4, "the polygon alone misses the circle by 8e-5"
