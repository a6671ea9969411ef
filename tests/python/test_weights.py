"""Weights beside treverhines/RBF."""

import meshfree
import numpy as np
import pytest
import rbf.basis
from rbf.pde import fd
from scipy.io import mmread
from scipy.stats.qmc import Halton

NODES = Halton(2, scramble=False).random(300)
LAPLACIAN = [[2, 0], [0, 2]]


def assert_rows_agree(ours, theirs):
    assert ours.shape == theirs.shape
    assert (np.abs(ours - theirs).max(axis=-1) <= 1e-8 * np.abs(theirs).max(axis=-1)).all()


@pytest.mark.parametrize(
    ("phi", "eps", "order"),
    [
        ("phs3", 1, None),
        ("phs4", 1, 2),
        ("phs5", 1, 3),
        ("mq", 9, 2),
        ("ga", 12, 0),
        ("imq", 9, -1),
        ("se", 0.06, 1),
        ("mat52", 0.1, 2),
        ("wen32", 0.5, 2),
        (rbf.basis.phs7, 1, 3),
    ],
)
def test_matrices_agree(phi, eps, order, rng):
    targets = rng.random((50, 2))
    for options in [
        dict(),
        dict(coeffs=rng.random((2, 50))),
        dict(coeffs=[2.0, -1.0], sum_terms=False),
    ]:
        ours, theirs = (
            make(targets, NODES, 20, LAPLACIAN, phi=phi, eps=eps, order=order, **options)
            for make in (meshfree.weight_matrix, fd.weight_matrix)
        )
        for a, b in zip(ours, theirs, strict=True) if "sum_terms" in options else [(ours, theirs)]:
            assert type(a) is type(b)
            assert_rows_agree(a.toarray(), b.toarray())


@pytest.mark.parametrize("dimension", [1, 3])
@pytest.mark.parametrize("sum_terms", [True, False])
def test_stencils_broadcast(dimension, sum_terms, rng):
    x, s = rng.random((4, 1, dimension)), rng.random((5, 4 * dimension + 1, dimension))
    arguments = (x, s, np.eye(dimension, dtype=int))
    assert_rows_agree(
        meshfree.weights(*arguments, sum_terms=sum_terms),
        fd.weights(*arguments, sum_terms=sum_terms),
    )


def test_the_commands_matrix_is_read_by_scipy(command):
    np.save("nodes.npy", NODES)
    command(
        "weights nodes.npy --operator laplacian --kernel cubic --degree 3 --neighbors 30 -o W.mtx"
    )
    assert_rows_agree(
        mmread("W.mtx").toarray(), fd.weight_matrix(NODES, NODES, 30, LAPLACIAN, order=3).toarray()
    )


def test_certificates_and_errors():
    cross = [[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]]
    _, certificate = meshfree.weights(
        [0, 0], cross, LAPLACIAN, phi="phs7", order=3, certificate=True
    )
    assert (
        certificate.rank,
        round(float(certificate.lebesgue), 9),
        round(float(certificate.power), 4),
    ) == (5, 8, 13.3608)
    with pytest.raises(ValueError, match="monomial xy"):
        meshfree.weights([0, 0], cross, [1, 1])
    for change in [dict(n=301), dict(phi="phs"), dict(diffs=[1]), dict(coeffs=[1, 2, 3])]:
        with pytest.raises(ValueError):
            meshfree.weight_matrix(**dict(x=NODES, p=NODES, n=9, diffs=LAPLACIAN) | change)


def test_overlapped_rows_share_stencils_and_stay_exact():
    matrix = meshfree.weight_matrix(NODES, NODES, 40, LAPLACIAN, order=3, overlap=True).tocsr()
    assert len({tuple(row.indices) for row in matrix}) < 0.7 * len(NODES)
    np.testing.assert_allclose(matrix @ NODES[:, 0] ** 3, 6 * NODES[:, 0], atol=1e-8)
