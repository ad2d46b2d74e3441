"""PennyLane's own devices, by name and as objects, and what is refused."""

import sys

import numpy as np
import pennylane as qp
import pytest
import reference
import scipy.linalg

import pl_gev
from pl_gev._base.errors import require

A, B = reference.random_pencil(3, 2)
PROBLEM = pl_gev.Problem(A, B)
PARAMS = reference.random_angles(4, (2, 1, 1, 3))
EXACT = reference.loss(A, B, PARAMS)
SIMULATORS = ["default.qubit", "lightning.qubit"]
BY_AMPLITUDES = {"optimizer": "levenberg-marquardt", "seed": 0}
WIRES = {"direct": 3, "paper": 10}
LABELS = {
    "none": lambda count: None,
    "named": lambda count: [f"q{j}" for j in range(count)],
    "reversed": lambda count: list(range(count))[::-1],
    "spare": lambda count: ["x", *range(count + 1, 0, -1)],
}


def make_loss(device, circuit="direct", **options):
    return pl_gev.Loss(PROBLEM, 1, circuit=circuit, device=device, **options)


def noisy(device, strength, condition=None):
    condition = condition or qp.noise.op_eq(qp.CNOT)
    model = qp.NoiseModel({condition: qp.noise.partial_wires(qp.DepolarizingChannel, strength)})
    return qp.add_noise(device, model)


@pytest.mark.parametrize("labels", LABELS)
@pytest.mark.parametrize("circuit", WIRES)
@pytest.mark.parametrize("name", SIMULATORS)
def test_any_wire_labels_give_the_same_answers(name, circuit, labels):
    device = qp.device(name, wires=LABELS[labels](WIRES[circuit]))
    value, gradient = make_loss(device, circuit, gradient="adjoint").value_and_gradient(PARAMS)
    assert value == pytest.approx(EXACT, abs=1e-12)
    assert gradient == pytest.approx(reference.gradient(A, B, PARAMS), abs=1e-12)
    assert make_loss(device, circuit)(PARAMS) == pytest.approx(EXACT, abs=1e-12)
    result = pl_gev.solve(A, B, circuit=circuit, device=device, **BY_AMPLITUDES)
    assert reference.chordal_error(result.eigenvalues, scipy.linalg.eigvals(A, B)) < 1e-10


def test_spare_wires_cost_default_qubit_nothing():
    result = pl_gev.solve(A, B, device=qp.device("default.qubit", wires=60), **BY_AMPLITUDES)
    assert reference.chordal_error(result.eigenvalues, scipy.linalg.eigvals(A, B)) < 1e-10


@pytest.mark.parametrize("circuit", WIRES)
def test_too_few_wires(circuit):
    with pytest.raises(ValueError, match=f"needs {WIRES[circuit]} wires, but only 2"):
        make_loss(qp.device("default.qubit", wires=2), circuit)


@pytest.mark.parametrize(
    ("device", "message"),
    [
        ("lightening.qubit", "not known.*lightning.qubit"),
        ("default.gaussian", "cannot run general qubit circuits"),
        (None, "must be a name.*got NoneType"),
        (qp.devices.DefaultQubit, "must be a name"),
    ],
)
def test_what_is_no_device(device, message):
    with pytest.raises(ValueError, match=message):
        make_loss(device)


def test_a_missing_plugin_says_what_to_install(monkeypatch):
    # None in sys.modules makes an import fail, as it would without the package.
    monkeypatch.setitem(sys.modules, "pennylane_cirq", None)
    with pytest.raises(ImportError, match=r'pennylane_cirq.*pip install "\.\[cirq\]"'):
        make_loss("cirq.simulator")


def test_require():
    assert require("scipy.linalg", "test") is scipy.linalg
    with pytest.raises(ImportError, match=r"no_such_package.*\.\[plots\]"):
        require("no_such_package", "plots")


@pytest.mark.parametrize(
    ("size", "device", "shots", "message"),
    [
        (128, "lightning.qubit", None, "46 qubits"),
        (128, qp.device("default.qubit"), None, "46 qubits"),
        (8, "default.mixed", None, "22 qubits"),
        (8, noisy(qp.device("default.mixed", wires=22), 0.1), None, "22 qubits"),
        (2, qp.device("lightning.qubit", wires=2000), None, "does not use count too"),
        (2, "lightning.qubit", 10**13, "fewer shots"),
    ],
)
def test_what_cannot_fit_in_memory_is_refused(size, device, shots, message):
    problem = pl_gev.Problem(*reference.random_pencil(0, size))
    with pytest.raises(ValueError, match=f"(?=.*memory).*{message}"):
        pl_gev.Loss(problem, 1, device=device, shots=shots)


def test_a_simulator_takes_more_shots_than_an_optimizer_grows_to():
    loss = make_loss("lightning.qubit", shots=2_000_000, seed=0)
    assert abs(loss(PARAMS) - EXACT) < 5 * np.sqrt(EXACT / 2e6)


@pytest.mark.parametrize("name", [*SIMULATORS, "default.mixed"])
def test_shots_set_on_the_device_are_used_and_counted(name):
    with pytest.warns(qp.exceptions.PennyLaneDeprecationWarning):
        device = qp.device(name, wires=3, shots=500, seed=0)
    with qp.Tracker(device) as tracker:
        result = pl_gev.solve(
            A, B, circuit="direct", device=device, max_iterations=2, throw=False, seed=0
        )
    assert result.optimizer.startswith("shot-")
    assert result.cost.circuits == tracker.totals["executions"]
    assert result.cost.shots == tracker.totals["shots"]
    assert tracker.history["shots"][0] == 500 * tracker.history["executions"][0]
    assert make_loss(device, shots=7).qnode(PARAMS) * 7 in range(8)


def test_single_precision_loosens_the_default_tolerance():
    device = qp.device("lightning.qubit", wires=3, c_dtype=np.complex64)
    result = pl_gev.solve(A, B, circuit="direct", device=device, seed=0)
    assert 1e-12 < reference.chordal_error(result.eigenvalues, scipy.linalg.eigvals(A, B)) < 1e-4


@pytest.mark.parametrize("gradient", ["auto", "parameter-shift"])
def test_default_mixed_without_noise_is_exact(gradient):
    value, slopes = make_loss("default.mixed", gradient=gradient).value_and_gradient(PARAMS)
    assert value == pytest.approx(EXACT, abs=1e-12)
    assert slopes == pytest.approx(reference.gradient(A, B, PARAMS), abs=1e-12)


def test_training_on_a_density_matrix_converges_within_its_rounding():
    a, b = reference.random_pencil(0, 2)
    result = pl_gev.solve(a, b, circuit="direct", device="default.mixed", seed=0)
    assert reference.chordal_error(result.eigenvalues, scipy.linalg.eigvals(a, b)) < 1e-6


def test_noise_reaches_the_state_preparation():
    # With one qubit a register the ansatz has no CNOT, so only the preparation can be noisy.
    loss = make_loss(noisy(qp.device("default.mixed", wires=3), 0.05))
    assert abs(loss(PARAMS) - EXACT) > 1e-3
    assert loss.qnode(PARAMS) == pytest.approx(loss(PARAMS))


def test_training_under_a_noise_model():
    device = noisy(qp.device("default.mixed", wires=3), 0.005)
    with qp.Tracker(device) as tracker:
        result = pl_gev.solve(A, B, circuit="direct", device=device, seed=0)
    assert result.cost.circuits == tracker.totals["executions"]
    assert reference.chordal_error(result.eigenvalues, scipy.linalg.eigvals(A, B)) < 0.03


@pytest.mark.parametrize("name", SIMULATORS)
def test_a_transformed_device_offers_no_shortcut_around_its_transform(name):
    model = qp.NoiseModel({qp.noise.op_eq(qp.RY): qp.noise.partial_wires(qp.RX, 0.01)})
    device = qp.add_noise(qp.device(name, wires=3), model)
    with pytest.raises(ValueError, match="cannot run on this device"):
        make_loss(device, gradient="adjoint")
    loss = make_loss(device, gradient="auto")
    expected = reference.fourier_gradient(loss, PARAMS)
    assert loss.value_and_gradient(PARAMS)[1] == pytest.approx(expected, abs=1e-12)
    with pytest.raises(ValueError, match="reads amplitudes"):
        pl_gev.solve(A, B, circuit="direct", device=device, **BY_AMPLITUDES)


@pytest.mark.parametrize("labels", ["none", "named"])
@pytest.mark.parametrize("name", SIMULATORS)
def test_mid_circuit_postselection(name, labels):
    device = qp.device(name, wires=LABELS[labels](10), seed=0)
    exact = make_loss(device, "paper", postselection="mid-circuit")
    assert exact(PARAMS) == pytest.approx(EXACT, abs=1e-12)
    assert exact.qnode(PARAMS) == pytest.approx(EXACT / (exact.a + EXACT), abs=1e-12)
    sampled = make_loss(device, "paper", postselection="mid-circuit", shots=100_000)
    with qp.Tracker(device) as tracker:
        value = sampled(PARAMS)
    assert 0 < abs(value - EXACT) < 5 * np.sqrt(32 * EXACT * (1 + EXACT / exact.a) / 100_000)
    assert (tracker.totals["executions"], tracker.totals["shots"]) == (1, 100_000)


@pytest.mark.parametrize("postselection", ["deferred", "mid-circuit"])
@pytest.mark.parametrize("name", SIMULATORS)
def test_no_survivors(name, postselection):
    # One shot in 500 survives here.
    problem = pl_gev.Problem([[0.06, 1], [0, 0]])
    loss = pl_gev.Loss(problem, 1, device=name, shots=2, seed=0, postselection=postselection)
    for call in (loss, loss.qnode):
        with pytest.raises(pl_gev.PostSelectionError, match="None of the 2 shots"):
            call(np.zeros(loss.shape))


def test_mid_circuit_postselection_is_refused_elsewhere():
    with pytest.raises(ValueError, match='postselection="deferred" gives the same'):
        make_loss("default.mixed", "paper", postselection="mid-circuit")
