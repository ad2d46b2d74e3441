"""Other libraries' matrices are taken as they are, or the error says what to do."""

import mpmath
import numpy as np
import pennylane as qp
import pytest
from scipy.sparse.linalg import LinearOperator

import pl_gev

MATRIX = np.array([[1, 2], [0.5, -4]])


def assert_taken(value, matrix=MATRIX):
    np.testing.assert_array_equal(pl_gev.Problem(value).A, matrix)
    np.testing.assert_array_equal(pl_gev.eigvals(value), pl_gev.eigvals(matrix))


def test_a_linear_operator_and_mpmath():
    assert_taken(LinearOperator((2, 2), MATRIX.__matmul__))
    assert_taken(mpmath.matrix((1j * MATRIX).tolist()), 1j * MATRIX)


def test_a_large_linear_operator_is_refused_before_it_is_applied():
    with pytest.raises(ValueError, match="too large"):
        pl_gev.eigvals(
            LinearOperator((10**6, 10**6), lambda x: pytest.fail("applied"), dtype=float)
        )


def test_qutip():
    assert_taken(pytest.importorskip("qutip").Qobj(MATRIX))


def test_cirq():
    cirq = pytest.importorskip("cirq")
    first, second = cirq.LineQubit.range(2)
    word, matrix = cirq.Z(second) * cirq.X(first), np.kron([[0, 1], [1, 0]], np.diag([1, -1]))
    assert_taken(word, matrix)
    assert_taken(word + 2 * cirq.Z(second), matrix + np.diag([2, -2, 2, -2]))


def test_torch_types_and_layouts():
    torch = pytest.importorskip("torch")
    assert_taken(torch.tensor(MATRIX, dtype=torch.bfloat16))
    assert_taken(torch.tensor(MATRIX).to_sparse())
    assert_taken(torch.tensor(1j * MATRIX).conj(), -1j * MATRIX)
    with pytest.raises(ValueError, match="only eigvals, eig and eigs are differentiable"):
        pl_gev.schur(torch.tensor(MATRIX, requires_grad=True))


def test_jax():
    jax = pytest.importorskip("jax")
    assert_taken(jax.numpy.array(MATRIX, dtype="bfloat16"))
    with pytest.raises(ValueError, match="only eigvals, eig and eigs are differentiable"):
        jax.grad(lambda g: pl_gev.solve(g * MATRIX).loss)(1.0)


def test_autograd():
    assert_taken(qp.numpy.array(MATRIX, requires_grad=True))
    for build in (lambda g: g * MATRIX, lambda g: [[g, 1], [0, 1]]):
        with pytest.raises(ValueError, match="only eigvals, eig and eigs are differentiable"):
            qp.grad(lambda g, build=build: pl_gev.Problem(build(g)).scale)(qp.numpy.array(1.0))


def test_only_a_path_is_sent_to_read_matrix():
    with pytest.raises(ValueError, match="read_matrix"):
        pl_gev.eigvals("A.csv")
    with pytest.raises(ValueError, match="not object; convert it"):
        pl_gev.eigvals(object())


def test_cirq_sums_on_different_qubits_stay_apart():
    cirq = pytest.importorskip("cirq")
    a, b = cirq.LineQubit.range(2)
    A, B = cirq.PauliSum.wrap(cirq.X(a)), 2 + cirq.Z(b)
    for values in (
        pl_gev.eigvals(A, B),
        pl_gev.solve(A, B, device="model").eigenvalues,
        pl_gev.eigs(A, 4, B)[0],
    ):
        np.testing.assert_allclose(np.sort(values.real), [-1, -1 / 3, 1 / 3, 1])
