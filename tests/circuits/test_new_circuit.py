"""One file and one registration put a circuit on every path."""

import numpy as np
import pennylane as qp
import pytest
import reference
import scipy.linalg

import pl_gev
from pl_gev._base.choices import CIRCUITS

A, B = reference.random_pencil(0, 2)


@pytest.fixture(autouse=True)
def _registered(monkeypatch):
    monkeypatch.setitem(CIRCUITS, "flagged", "flagged_circuit:FlaggedCircuit")


@pytest.mark.parametrize(
    ("device", "gradient"),
    [
        ("model", "adjoint"),
        ("lightning.qubit", "adjoint"),
        ("lightning.qubit", "parameter-shift"),
        ("default.qubit", "backprop"),
        ("default.qubit", "two-term"),
    ],
)
def test_its_loss_gradient_and_qnode(device, gradient):
    loss = pl_gev.Loss(pl_gev.Problem(A, B), 1, circuit="flagged", device=device, gradient=gradient)
    params = reference.random_angles(0, loss.shape)

    def dense(angles):
        left, right = (qp.Rot.compute_matrix(*side.ravel()) for side in angles)
        return np.sum(np.abs((left.T @ [A, B] @ right)[:, 1, 0]) ** 2) / np.sum(np.abs([A, B]) ** 2)

    value, slope = loss.value_and_gradient(params)
    expected = reference.fourier_gradient(dense, params)
    np.testing.assert_allclose([value, loss.qnode(params)], dense(params), atol=1e-13)
    np.testing.assert_allclose(slope, expected, atol=1e-12)
    np.testing.assert_allclose(qp.grad(loss.qnode)(qp.numpy.array(params)), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("options", "error"), [({}, 1e-9), ({"max_shots": 10**6}, 0.1), ({"k": 1}, 1e-9)], ids=str
)
def test_it_solves_and_is_counted_and_exported(options, error):
    result = pl_gev.solve(A, B, circuit="flagged", seed=0, throw=False, **options)
    assert (
        np.abs(result.eigenvalues[:, None] - scipy.linalg.eigvals(A, B)).min(axis=1).max() < error
    )
    counted = pl_gev.resources(result.stages[0], circuit="flagged")
    assert counted.qubits == 4
    exported = pl_gev.to_openqasm(result, stage=0)
    assert exported.count("\ncx ") == counted.two_qubit_gates
    assert exported.endswith("measure q[3] -> flag[0];\n")
    assert pl_gev.estimate(A, B, circuit="flagged", **options).circuits > 0
