"""Residuals, and what a Hermitian problem gets beyond the others."""

import warnings

import numpy as np
import pennylane as qp
import pytest
import reference
import scipy.linalg
from hamiltonians import hydrogen_atom

import pl_gev

pytestmark = pytest.mark.filterwarnings("error::pl_gev.IllConditionedWarning")
H = qp.Z(0) + 0.5 * qp.Z(1) + 0.3 * qp.X(0) @ qp.X(1) + 0.2 * qp.X(0)
HEISENBERG = -(qp.X(0) @ qp.X(1) + qp.Y(0) @ qp.Y(1) + qp.Z(0) @ qp.Z(1))


def solve(A, B=None, **options):
    return pl_gev.solve(A, B, **{"device": "model", "seed": 0} | options)


@pytest.mark.parametrize("k", [None, 2])
@pytest.mark.parametrize("scale", [1e-100, 7.0])
def test_residuals_are_in_the_units_of_a(k, scale, generalized):
    A, B = reference.random_pencil(0, 12, generalized)
    with warnings.catch_warnings(action="ignore"):
        result = solve(scale * A, B, k=k, tol=1e-4)
    x, b = result.eigenvectors, np.eye(12) if B is None else B
    expected = np.linalg.norm(A @ x - b @ x * result.eigenvalues / scale, axis=0)
    assert expected.max() > 1e-9
    np.testing.assert_allclose(result.residuals / scale, expected, rtol=1e-6, atol=1e-12)


def test_an_infinite_eigenvalue_has_a_finite_residual():
    result = solve([[1, 2], [3, 4]], [[1, 2], [2, 4]])
    assert np.isinf(result.eigenvalues).sum() == 1
    assert np.all(result.residuals < 1e-13)


@pytest.mark.parametrize("k", [None, 1])
@pytest.mark.parametrize("options", [{"shots": 1000}, {"tol": 1e-5, "optimizer": "bfgs"}])
def test_rough_runs_have_their_residuals_for_bounds(options, k):
    result = solve(H, k=k, **options)
    exact = np.linalg.eigvalsh(qp.matrix(H))[: len(result.eigenvalues)]
    order = np.argsort(result.eigenvalues)
    assert not result.eigenvalues.imag.any()
    assert np.all(np.abs(result.eigenvalues[order] - exact) <= result.error_bounds[order])
    assert np.all(result.error_bounds <= result.residuals + 1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_bounds_hold_where_rough_levels_crowd(seed, generalized):
    X, Y = reference.random_pencil(seed, 6)
    A, B = 10 * np.eye(6) + X + X.conj().T, Y @ Y.conj().T + np.eye(6) if generalized else None
    with warnings.catch_warnings(action="ignore"):
        result = solve(A, B, tol=1e-2)
    reference.assert_within_bounds(result, scipy.linalg.eigvalsh(A, B))


@pytest.mark.parametrize("options", [{}, {"k": 3}, {"k": 3, "strategy": "joint"}, {"shots": 1000}])
def test_a_repeated_level_has_orthonormal_vectors(options):
    x = solve(HEISENBERG, **options).eigenvectors
    np.testing.assert_allclose(x.conj().T @ x, np.eye(x.shape[1]), atol=1e-13)


@pytest.mark.parametrize("k", [None, 4])
def test_a_definite_pencil_has_vectors_that_are_orthogonal_in_b(k):
    A, B = (np.kron(np.eye(2), matrix) for matrix in hydrogen_atom())
    basis = np.linalg.qr(reference.random_pencil(0, 16)[0])[0]
    A, B = basis @ [A, B] @ basis.conj().T
    result = solve(A, B, k=k)
    x = result.eigenvectors
    overlaps = x.conj().T @ B @ x
    np.testing.assert_allclose(overlaps - np.diag(overlaps.diagonal()), 0, atol=1e-12)
    np.testing.assert_allclose(A @ x, B @ x * result.eigenvalues, atol=1e-10)
    np.testing.assert_array_equal(result.left_eigenvectors, x)


def test_a_level_without_a_digit_is_not_called_defective():
    with pytest.warns(pl_gev.IllConditionedWarning) as caught:
        solve([[1, 1], [1, 1 + 2**-42]])
    assert "defective" not in str(caught[0].message)


def test_a_small_block_that_is_not_hermitian_keeps_its_imaginary_parts():
    values = solve(scipy.linalg.block_diag(1, [[0, 1e-20], [-1e-20, 0]])).eigenvalues
    np.testing.assert_allclose(np.sort(values.imag), [-1e-20, 0, 1e-20], rtol=1e-10, atol=1e-40)


@pytest.mark.parametrize("options", [{"balance": False}, {"strategy": "joint"}])
def test_a_few_values_without_a_digit_are_marked_as_all_would_be(options):
    A = scipy.linalg.companion([0.04, -5e15, -0.2, 0.5])
    with warnings.catch_warnings(action="ignore"):
        result = solve(A, k=2, target=0, **options)
    right = np.isclose(np.abs(result.eigenvalues), 1e-8, rtol=1e-3, atol=0)
    assert np.all(right | result.doubtful)
