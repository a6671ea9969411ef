"""Domains and meshes."""

import meshfree
import numpy as np
import pytest
from meshfree.domain import Nodes, Problem
from numpy.testing import assert_allclose
from scipy.special import jn_zeros


def disc(x, y):
    return np.hypot(x, y) - 1


def test_a_signed_distance_gives_the_drums_tones():
    nodes = Nodes(disc, 0.05, bounds=[(-1, 1)] * 2)
    assert_allclose(nodes.normals, nodes.points[nodes.boundary], atol=1e-7)
    values, modes = Problem(nodes, dirichlet={"all": 0}).eigen(3)
    assert_allclose(values, np.r_[jn_zeros(0, 1), jn_zeros(1, 1), jn_zeros(1, 1)] ** 2, rtol=1e-6)
    assert modes.shape == (len(nodes.points), 3)


def test_variable_coefficients_and_a_robin_condition():
    nodes = Nodes(disc, lambda x, y: 0.06 + 0.02 * x, bounds=[(-1, 1)] * 2)
    problem = Problem(nodes, robin={"all": (2, lambda x, y: (x + 2) * np.exp(x))})
    operator = {"laplacian": lambda x, y: -2 - y, "dx": 3, "value": 1}
    u = problem.solve(operator, lambda x, y: (2 - y) * np.exp(x))
    assert_allclose(problem.sample(u, [[0.5, 0.1], [2, 2]]), [np.exp(0.5), np.nan], atol=1e-7)
    assert 0 < problem.error < 1e-4


def test_a_ball_is_heated_through_its_skin():
    ball = Nodes(lambda x, y, z: (x * x + y * y + z * z) ** 0.5 - 1, 0.2, bounds=[(-1, 1)] * 3)
    problem = Problem(ball, neumann={"outer": 2})
    u = problem.heat(lambda x, y, z: x * x + y * y + z * z, 0.5)
    assert_allclose(problem.sample(u, [[0, 0, 0]]), 3, atol=1e-6)


def test_faults_reach_the_caller():
    with pytest.raises(ZeroDivisionError):
        Nodes(disc, lambda x, y: 1 / 0, bounds=[(-1, 1)] * 2)
    with pytest.raises(ValueError, match="bounds"):
        Nodes(disc, 0.05, bounds=[(-0.5, 0.5)] * 2)
    with pytest.raises(ValueError, match="no condition"):
        Problem(Nodes([[0, 0], [1, 0], [0, 1]], 0.05))


def test_a_mesh_has_edges_data_and_operators():
    vertices = [[1, 0, 0], [0, 0, 0], [0, 1, 0], [1, 0, 1], [0, 0, 1], [0, 1, 1]]
    options = {"triangles": [[0, 1, 4], [0, 4, 3], [1, 2, 5], [1, 5, 4]], "dx": 0.05}
    fold = meshfree.surface.Discretization(vertices, dirichlet=lambda x, y, z: y - x, **options)
    across = fold.of_vertices([-1, 0, 1, -1, 0, 1])
    assert_allclose(fold.poisson(0), across, atol=1e-10)
    assert_allclose(fold.matrix("dy", [[0, 0.5, 0.5]]) @ across, 1)
    assert_allclose(fold.matrix("laplacian", [[0, 0, 0.5]]) @ across, 0, atol=1e-9)
