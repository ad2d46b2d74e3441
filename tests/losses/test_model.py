"""The closed-form model against the real circuits."""

import subprocess
import sys

import numpy as np
import pennylane as qp
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st

import pl_gev

problems = st.builds(
    reference.random_pencil,
    seed=st.integers(0, 10**6),
    size=st.integers(1, 4),
    generalized=st.booleans(),
    real=st.booleans(),
)
circuits = st.sampled_from(["paper", "direct"])


def assert_model_equals_circuit(problem, circuit, layers=None):
    options = {"layers": layers, "circuit": circuit, "gradient": "adjoint"}
    real, model = (pl_gev.Loss(problem, device=d, **options) for d in ("lightning.qubit", "model"))
    params = reference.random_angles(0, real.shape)
    for found, expected in zip(
        model.value_and_gradient(params), real.value_and_gradient(params), strict=True
    ):
        np.testing.assert_allclose(found, expected, atol=1e-12)
    assert model(params) == pytest.approx(real(params), abs=1e-12)


@given(pencil=problems, circuit=circuits, layers=st.integers(1, 3))
def test_the_model_equals_the_qnode(pencil, circuit, layers):
    assert_model_equals_circuit(pl_gev.Problem(*pencil), circuit, layers)


@given(pencil=problems, circuit=circuits)
def test_the_model_equals_the_qnode_of_a_deflation_stage(pencil, circuit):
    assert_model_equals_circuit(pl_gev.solve(*pencil, device="model", seed=0).stages[0], circuit)


def test_on_three_and_four_qubits(generalized):
    problem = pl_gev.Problem(*reference.random_pencil(0, 7, generalized))
    assert_model_equals_circuit(problem, "direct", layers=3)
    stage = pl_gev.solve(
        *reference.random_pencil(0, 11, generalized), device="model", seed=0
    ).stages[0]
    assert_model_equals_circuit(stage, "direct")


def test_batches_over_problems_and_angle_sets(generalized):
    pencils = [reference.random_pencil(seed, 4, generalized) for seed in range(3)]
    model = pl_gev.Model([pl_gev.Problem(*pencil) for pencil in pencils], layers=2)
    params = reference.random_angles(0, (2, 3, *model.shape))
    losses, slopes = model.loss_and_gradient(params)
    for index in np.ndindex(2, 3):
        pencil = pencils[index[1]]
        assert losses[index] == pytest.approx(reference.loss(*pencil, params[index]), abs=1e-14)
        np.testing.assert_allclose(
            slopes[index], reference.gradient(*pencil, params[index]), atol=1e-13
        )
    one_for_all = [reference.gradient(*pencil, params[0, 0]) for pencil in pencils]
    np.testing.assert_allclose(model.loss_and_gradient(params[0, 0])[1], one_for_all, atol=1e-13)
    np.testing.assert_allclose(model.loss(params), losses, atol=1e-15)


def test_problems_of_different_shapes_are_refused():
    with pytest.raises(ValueError, match="one padded size"):
        pl_gev.Model([pl_gev.Problem(np.eye(2)), pl_gev.Problem(np.eye(4))])


def test_shot_noise_has_the_real_circuits_distribution(generalized, circuit):
    """The mean and spread of the value, and of a gradient that PennyLane shifts gate by gate."""
    A, B = reference.random_pencil(2, 2, generalized)

    def samples(device, count):
        loss = pl_gev.Loss(
            pl_gev.Problem(A, B), 1, circuit=circuit, device=device, shots=2000, seed=0
        )
        params = reference.random_angles(0, loss.shape)
        return np.array([np.append(*loss.value_and_gradient(params)) for _ in range(count)])

    real, model = samples("lightning.qubit", 40), samples("model", 1000)
    spread = model.std(axis=0)
    assert np.all(np.abs(real.mean(axis=0) - model.mean(axis=0)) < 5 * spread / 40**0.5)
    assert 0.8 < np.sqrt(np.mean((real.std(axis=0) / spread) ** 2)) < 1.2


def test_the_models_qnode_is_the_real_circuit():
    loss = pl_gev.Loss(pl_gev.Problem([[1, 2], [3, 4]]), layers=1, device="model")
    assert qp.specs(loss.qnode)(np.zeros(loss.shape))["resources"].gate_types["CRY"] == 2


def test_the_model_does_not_load_pennylane():
    code = "import sys, pl_gev; pl_gev.eigvals([[1, 2], [3, 4]]); print('pennylane' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def test_sampled_parameter_shifts_of_an_ansatz_are_those_of_a_device(generalized, circuit):
    def gates(weights, wires):
        qp.Hadamard(wires[0])
        qp.S(wires[0])
        qp.RX(2 * weights[0] + 0.3, wires[0])
        qp.CRY(weights[1], wires)
        qp.IsingZZ(weights[0] - weights[1], wires)

    problem = pl_gev.Problem(*reference.random_pencil(0, 4)[: 1 + generalized])
    options = {"ansatz": pl_gev.Ansatz(gates, (2,)), "circuit": circuit}
    sampled = pl_gev.Loss(problem, device="model", shots=10**14, seed=0, **options)
    on_device = pl_gev.Loss(problem, **options)
    params = reference.random_angles(1, sampled.shape)
    expected = on_device.value_and_gradient(params)[1]
    np.testing.assert_allclose(sampled.value_and_gradient(params)[1], expected, atol=1e-4)
    assert sampled.circuits == on_device.circuits
