"""The direct circuit's one observable: on every device, at every size, and for a tiny loss."""

import hamiltonians
import numpy as np
import pennylane as qp
import psutil
import pytest
import reference
from loss_references import case_for, needs_jax

import pl_gev

CASE = case_for(True, "direct")
MODULES = {"qiskit": "pennylane_qiskit", "cirq": "pennylane_cirq", "braket": "braket"}
NAMES = [
    "default.qubit",
    "lightning.qubit",
    "default.mixed",
    "qiskit.aer",
    "qiskit.remote",
    "cirq.simulator",
    "braket.local.qubit",
]


def device_for(name, shots):
    pytest.importorskip(MODULES.get(name.partition(".")[0], "pennylane"))
    if name == "qiskit.remote":
        backend = pytest.importorskip("qiskit_aer").AerSimulator(seed_simulator=1)
        return qp.device(name, wires=3, backend=backend)
    if name == "qiskit.aer" and shots is None:
        return qp.device(name, wires=3, method="statevector")
    return name


@pytest.mark.filterwarnings("error::UserWarning:pennylane_qiskit")
@pytest.mark.parametrize(
    ("name", "shots"),
    [(name, shots) for name in NAMES for shots in (None, 4000) if shots or "remote" not in name],
)
def test_on_each_device(name, shots):
    qnode = CASE.loss(device_for(name, shots), shots=shots).qnode
    error = 2.5 / shots**0.5 if shots else 1e-10
    expected = [CASE.output_at(params) for params in CASE.stack]
    assert type(qnode) is qp.QNode
    np.testing.assert_allclose(qnode(CASE.stack), expected, atol=error)
    found = qp.gradients.param_shift(qnode)(CASE.trainable)
    np.testing.assert_allclose(found, CASE.gradient, atol=error)
    jax = needs_jax()
    assert jax.jit(qnode)(CASE.params) == pytest.approx(CASE.output, abs=error)


def test_a_plugin_is_asked_for_probabilities_whichever_the_transform():
    pytest.importorskip("braket.pennylane_plugin")
    device = qp.device("braket.local.qubit", wires=4)
    qnode = CASE.loss(device).qnode
    with qp.Tracker(device) as tracker:
        found = qp.gradients.hadamard_grad(qnode, aux_wire=3, mode="standard")(CASE.trainable)
    np.testing.assert_allclose(found, CASE.gradient, atol=1e-10)
    assert tracker.totals["executions"] == 6


def test_a_shot_vector_on_a_plugin():
    twice = qp.set_shots(CASE.loss(device_for("cirq.simulator", None)).qnode, [4000, 4000])(
        CASE.params
    )
    np.testing.assert_allclose(twice, [CASE.output] * 2, atol=0.06)


@pytest.mark.parametrize(
    ("device", "gradient"),
    [
        ("default.qubit", "backprop"),
        ("default.qubit", "adjoint"),
        ("lightning.qubit", "adjoint"),
        ("lightning.qubit", "parameter-shift"),
        ("cirq.simulator", "parameter-shift"),
    ],
)
def test_a_tiny_loss_keeps_its_digits(device, gradient):
    A = np.array([[1, 2], [1e-13, 3]])
    options = {"circuit": "direct", "device": device_for(device, None), "gradient": gradient}
    loss = pl_gev.Loss(pl_gev.Problem(A), 1, **options)
    # Where gates prepare the state, the amplitude of 3e-14 is itself rounded at 1e-16.
    share = 0.05 if "cirq" in device else 1e-9
    assert loss.qnode(qp.numpy.zeros(loss.shape)) == pytest.approx(1e-26 / 14, rel=share, abs=0)


@pytest.mark.parametrize("spare", [0, 1])
@pytest.mark.parametrize("device", ["default.qubit", "lightning.qubit"])
def test_the_adjoint_method_on_four_qubits(device, spare, generalized):
    A, B = reference.random_pencil(0, 16, generalized)
    device = qp.device(device, wires=[f"w{j}" for j in range(8 + generalized + spare)])
    loss = pl_gev.Loss(pl_gev.Problem(A, B), 1, circuit="direct", device=device, gradient="adjoint")
    params = reference.random_angles(0, loss.shape)
    value, gradient = loss.value_and_gradient(params)
    assert value == pytest.approx(reference.loss(A, B, params), abs=1e-12)
    np.testing.assert_allclose(gradient, reference.gradient(A, B, params), atol=1e-12)
    jax = needs_jax()
    np.testing.assert_allclose(jax.jit(jax.grad(loss.qnode))(params), gradient, atol=1e-12)


def chain(sites, **options):
    problem = pl_gev.Problem(hamiltonians.fermion_chain(sites))
    return pl_gev.Loss(
        problem, ansatz=hamiltonians.givens_bricks(sites), circuit="direct", **options
    )


@pytest.mark.parametrize("device", ["default.qubit", "lightning.qubit"])
def test_sixteen_wires_need_no_matrix(device):
    loss, model = chain(8, device=device, gradient="adjoint"), chain(8, device="model")
    params = reference.random_angles(0, loss.shape)
    value, gradient = model.value_and_gradient(params)
    np.testing.assert_allclose(loss.value_and_gradient(params)[1], gradient, atol=1e-12)
    assert chain(8, device=device, shots=10**4, seed=0).qnode(params) == pytest.approx(
        value, abs=0.025
    )


def test_a_dense_observable_that_is_too_large_is_refused():
    loss = chain(7)
    with pytest.raises(ValueError, match='gradient="adjoint"'):
        qp.grad(loss.qnode.update(diff_method="adjoint"))(qp.numpy.ones(loss.shape))


@pytest.mark.parametrize("name", ["cirq.simulator", "braket.local.qubit"])
def test_the_papers_qnode_on_a_plugin(name):
    case = case_for(False, "paper")
    found = qp.gradients.param_shift(case.loss(device_for(name, None)).qnode)(case.trainable)
    np.testing.assert_allclose(found, case.gradient, atol=1e-10)


@pytest.mark.parametrize("gradient", ["parameter-shift", "adjoint"])
def test_thirty_qubits_are_drawn_and_counted_with_no_mask(gradient, monkeypatch):
    plenty = psutil.virtual_memory()._replace(available=2**80)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: plenty)
    ansatz = pl_gev.Ansatz(lambda weights, wires: qp.AngleEmbedding(weights, wires), 30)
    problem = pl_gev.Problem(hamiltonians.yang_lee(30))
    loss = pl_gev.Loss(problem, ansatz=ansatz, circuit="direct", gradient=gradient)
    assert "<row > column>" in qp.draw(loss.qnode)(np.ones(loss.shape))
    assert qp.specs(loss.qnode)(np.ones(loss.shape))["resources"].gate_types["RX"] >= 60


@pytest.mark.parametrize("stacked", [False, True])
def test_adjoint_does_not_count_on_renumbering_to_keep_the_trainable_angles(stacked, monkeypatch):
    """PennyLane 0.46 does not keep them."""
    renumber = qp.tape.QuantumScript.map_to_standard_wires

    def forgetful(tape):
        numbered = renumber(tape)
        return tape if numbered is tape else numbered.copy(operations=numbered.operations)

    monkeypatch.setattr(qp.tape.QuantumScript, "map_to_standard_wires", forgetful)
    pencil, params = reference.random_pencil(3, 2), reference.random_angles(4, (2, 1, 1, 3))
    device = qp.device("default.qubit", wires=["x", 7, "y"])
    loss = pl_gev.Loss(
        pl_gev.Problem(*pencil), 1, circuit="direct", device=device, gradient="adjoint"
    )
    given = qp.numpy.array([params] if stacked else params)
    with qp.Tracker(device) as tracker:
        found = qp.grad(lambda angles: loss.qnode(angles).sum())(given)
    expected = reference.gradient(*pencil, params)
    np.testing.assert_allclose(found.reshape(params.shape), expected, atol=1e-9)
    np.testing.assert_allclose(loss.value_and_gradient(params)[1], expected, atol=1e-9)
    assert tracker.totals["executions"] == 1
