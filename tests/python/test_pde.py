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


SQUARE = [[0, 0], [1, 0], [1, 1], [0, 1]]


def test_a_solution_keeps_its_detail_at_a_corner():
    def exact(x, y):
        return np.hypot(x, y) ** (2 / 3) * np.cos(2 / 3 * (np.arctan2(y + 1e-14, x) % (2 * np.pi)))

    ring = np.array([(0, 0), (1, 0), (1, 1), (-1, 1), (-1, -1), (0, -1)], float)
    nodes = Nodes([ring], 0.1, named={"walls": ring[[-1, 0, 1]]})
    problem = Problem(nodes, neumann={"walls": 0}, dirichlet={"all": exact})
    u, at = problem.poisson(0), np.array([(0.2, 0.1), (-1e-4, -2e-4), (-0.9, 0.9)])
    assert problem.solved_by == "elements" and problem.error <= 1e-3
    assert_allclose(problem.sample(u, at), exact(*at.T), atol=problem.error * np.ptp(u))
    assert_allclose(problem.sample(2 * u, at[::2]), 2 * exact(*at[::2].T), atol=5e-3)


def test_materials_a_flow_and_functions_of_time_and_the_normal():
    nodes, layer = Nodes(SQUARE), [[0.5, 0], [1, 0], [1, 1], [0.5, 1]]
    kinked = {"all": lambda x, y: np.minimum(x, 0.5) + np.maximum(x - 0.5, 0) / 4}
    media = {"materials": {"steel": layer}, "conductivity": {"steel": 4, "all": 1}}
    problem = Problem(nodes, dirichlet=kinked, **media)
    assert_allclose(problem.sample(problem.poisson(0), [[0.75, 0.3]]), 0.5625, atol=1e-9)

    # u = t x has u_t + 2 u_x = x + 2 t.
    flux = {"all": lambda x, y, nx, t: 3 * t * nx}
    problem = Problem(nodes, neumann=flux, conductivity=3, velocity=[2, 0])
    u = problem.heat(0, 2, source=lambda x, y, t: x + 2 * t)
    assert_allclose(u[: len(nodes.points)], 2 * nodes.points[:, 0], atol=1e-6)


@pytest.mark.parametrize("rule", [{"kernel": "cubic"}, {"stencil": "mls"}, {"stencil": "minimal"}])
def test_any_stencil_rule_keeps_heat_and_eigenvalues(rule):
    problem = Problem(Nodes(SQUARE, 0.04, **rule), dirichlet={"all": 0}, tolerance=0.01)
    assert_allclose(problem.eigen(2)[0] / np.pi**2, [2, 5], rtol=2e-3)
    u = problem.heat(lambda x, y: np.sin(np.pi * x) * np.sin(np.pi * y), 0.05)
    assert problem.solved_by == "rbf-fd"
    assert_allclose(problem.sample(u, [[0.5, 0.5]]), np.exp(-0.1 * np.pi**2), rtol=2e-3)


def test_a_reaction_may_carry_a_field_round_the_sphere():
    sphere = meshfree.surface.Discretization("sphere", 0.15)
    x, y, z = sphere.points.T
    dx, dz = sphere.matrix("dx").tocsr(), sphere.matrix("dz").tocsr()
    (u,) = sphere.react([x], [0], lambda t, u: [z * (dx @ u) - x * (dz @ u)], np.pi)
    assert_allclose(u, -x, atol=0.01)
    flow = [lambda x, y, z: -y, lambda x, y, z: x, 0]
    sphere = meshfree.surface.Discretization("sphere", 0.15, conductivity=0, velocity=flow)
    assert_allclose(sphere.heat(x, np.pi / 2), y, atol=2e-3)


def test_weights_keep_to_their_zones():
    nodes = np.random.default_rng(0).random((400, 2))
    side = nodes[:, 0] > 0.5
    dx = meshfree.weight_matrix(nodes, nodes, 20, [1, 0], method="mls", zones=side)
    assert_allclose(dx @ np.abs(nodes[:, 0] - 0.5), 2 * side - 1, atol=1e-8)
