"""Kinds of device that need care: noisy, wide, single in precision, or not known at all."""

import warnings
from dataclasses import replace
from importlib.metadata import EntryPoint, EntryPoints

import numpy as np
import pennylane as qp
import pytest
import reference
import scipy.linalg
from hamiltonians import yang_lee
from pennylane_lightning.lightning_qubit import LightningQubit

import pl_gev
from pl_gev._ansatz.gates import FIXED, ROTATIONS
from pl_gev._devices import families, simulators
from pl_gev._devices.batches import Batch
from pl_gev._devices.lowering import folded, lower

A, B = reference.random_pencil(3, 2)
PARAMS = reference.random_angles(4, (2, 1, 1, 3))
EXACT = reference.loss(A, B, PARAMS)
pytestmark = pytest.mark.filterwarnings("ignore:Since backends now support:DeprecationWarning")


def make_loss(device, circuit="direct", **options):
    return pl_gev.Loss(pl_gev.Problem(A, B), 1, circuit=circuit, device=device, **options)


def needs(module):
    pytest.importorskip(module, reason="needs the plugin's extra")


def simulate(gates, wires):
    return qp.matrix(qp.tape.QuantumScript(gates), wire_order=wires)[:, 0]


class Older(qp.devices.QubitDevice):
    """A simulator on PennyLane's older base class, as Qulacs and Qrack are."""

    name = short_name = "older.simulator"
    pennylane_requires, version, author = ">=0.45", "0", ""
    operations = frozenset({"RX", "RY", "RZ", "CNOT", "Hadamard", "PauliX"})
    observables = frozenset({"PauliZ"})
    dtype_inside = np.complex128

    def __init__(self, wires, shots=None):
        super().__init__(wires, shots)

    def apply(self, operations, **_):
        self._state = simulate(operations, self.wires).astype(self.dtype_inside)

    def analytic_probability(self, wires=None):
        return self.marginal_prob(abs(self._state) ** 2, wires)


class OwnSampler(Older):
    __module__ = "pennylane_qrack.device"

    def generate_samples(self):
        return super().generate_samples()


@pytest.fixture
def register(monkeypatch):
    """Make a class known by its name, as installing a plugin does."""

    def add(name, cls):
        entry = EntryPoint(name, f"{__name__}:{cls.__name__}", "pennylane.plugins")
        monkeypatch.setitem(qp.devices.device_constructor.plugin_devices, name, entry)
        known = EntryPoints([*families._installed(), entry])
        monkeypatch.setattr(families, "_installed", lambda: known)
        return name

    return add


def aer_with_noise():
    needs("pennylane_qiskit")
    from qiskit_aer import noise

    model = noise.NoiseModel()
    model.add_all_qubit_quantum_error(noise.depolarizing_error(1.0, 1), ["ry"])
    return qp.device("qiskit.aer", 3, method="statevector", noise_model=model, seed_simulator=1)


def cirq_with_noise():
    needs("pennylane_cirq")
    import cirq

    return qp.device(
        "cirq.simulator", 3, simulator=cirq.Simulator(noise=cirq.depolarize(0.75), seed=0)
    )


@pytest.mark.parametrize(("build", "shots"), [(aer_with_noise, 2000), (cirq_with_noise, 30)])
def test_one_trajectory_is_never_taken_for_the_mean(build, shots):
    device, result = build(), pl_gev.solve(A, B, device="model", seed=0)
    for call in (make_loss, lambda device: pl_gev.measure_eigenvalues(result, device=device)):
        with pytest.raises(ValueError, match=r"one random run.*Pass shots="):
            call(device)
    # This noise leaves nothing of the state, so each of the four entries is as likely.
    loss = make_loss(device, shots=shots)
    values = [loss(PARAMS), loss.qnode(PARAMS)]
    assert values == pytest.approx([0.25] * 2, abs=2 / np.sqrt(shots))


def test_an_unknown_device_or_a_transform_that_draws_its_noise_is_caught():
    rng = np.random.default_rng(0)

    class Random(Older):
        def apply(self, operations, **_):
            super().apply([*operations, qp.RX(rng.normal(), 1)])

    with pytest.raises(ValueError, match="two results for one circuit"):
        make_loss(Random(3))(PARAMS)
    model = qp.NoiseModel({qp.noise.op_eq(qp.RY): lambda op, **_: qp.RX(rng.normal(), op.wires)})
    with pytest.raises(ValueError, match="one random run"):
        make_loss(qp.add_noise(qp.device("default.qubit"), model))(PARAMS)


@pytest.mark.parametrize(
    "noise",
    [
        lambda op, **_: qp.AmplitudeDamping(0.1, op.wires),
        lambda op, **_: qp.RX(op.data[0], op.wires),
        lambda op, **_: qp.BitFlip(abs(np.sin(op.data[0])) / 5, op.wires),
        lambda op, **_: qp.X(op.wires) if op.data[0] > 1 else None,
    ],
    ids=["fixed", "the same angle", "by the angle", "above an angle"],
)
def test_a_batch_under_a_noise_model_equals_its_circuits_one_by_one(noise):
    model = qp.NoiseModel({qp.noise.op_eq(qp.RY): noise})
    loss = make_loss(qp.add_noise(qp.device("default.mixed"), model))
    stack = reference.random_angles(0, (4, *loss.shape))
    assert loss.batch(stack) == pytest.approx([loss.qnode(params) for params in stack], abs=1e-12)


@pytest.mark.parametrize("shots", [None, 400])
def test_chunks_of_a_broadcast_keep_their_order_and_their_count(monkeypatch, shots):
    monkeypatch.setattr(simulators, "_ENTRIES_PER_CHUNK", 50)
    stack = reference.random_angles(0, (13, *PARAMS.shape))
    with qp.Tracker(device := qp.device("default.qubit", seed=0)) as tracker:
        found = make_loss(device, shots=shots).batch(stack)
    expected = [reference.loss(A, B, params) for params in stack]
    assert found == pytest.approx(expected, abs=0.11 if shots else 1e-12)
    assert (tracker.totals["batches"], tracker.totals["executions"]) == (1, 13)
    assert tracker.totals.get("shots", 0) == 13 * (shots or 0)


def test_a_batch_with_too_many_probabilities_is_several_jobs(monkeypatch):
    monkeypatch.setattr("pl_gev._losses.on_device.MOST_PROBABILITIES", 20)
    with qp.Tracker(device := qp.device("lightning.qubit", 3)) as tracker:
        slopes = make_loss(device).value_and_gradient(PARAMS)[1]
    assert slopes == pytest.approx(reference.gradient(A, B, PARAMS), abs=1e-12)
    assert (tracker.totals["batches"], tracker.totals["executions"]) == (3, 13)


@pytest.mark.parametrize("controlled", [False, True])
@pytest.mark.parametrize("name", sorted({*ROTATIONS, *FIXED} - {"GlobalPhase"}))
def test_every_gate_of_an_ansatz_is_decomposed_with_its_angle_left_free(name, controlled):
    def gate(angles):
        cls = getattr(qp, name)
        own = cls(*[angles] * cls.num_params, wires=range(1, 1 + cls.num_wires))
        return qp.ctrl(own, 0) if controlled else own

    angles, wires = np.array([0.7, -8.1]), range(5)
    template, table = Batch.of([gate(angles)], [0], 2)
    lowered = folded(replace(template, folds=1)).then(
        lambda own: lower(own, lambda part: part.name in ("RX", "RY", "RZ", "CNOT"))
    )
    for angle, gates in zip(
        angles, lowered.template.each_bound(lowered.angles(table)), strict=True
    ):
        found, expected = (
            qp.matrix(qp.tape.QuantumScript(g), wires) for g in (gates, [gate(angle)])
        )
        assert abs(np.vdot(found, expected)) == pytest.approx(32)


def test_only_the_wires_in_use_are_run():
    needs("pennylane_qiskit")
    from qiskit.providers.fake_provider import GenericBackendV2

    line = [[j, j + 1] for j in range(59)]
    backend = GenericBackendV2(60, coupling_map=line + [p[::-1] for p in line], noise_info=False)
    remote = qp.device("qiskit.remote", 60, backend=backend, initial_layout=list(range(60)))
    for device in (remote, qp.device("qiskit.aer", 26, seed_simulator=1)):
        loss = make_loss(device, shots=4000)
        assert [loss(PARAMS), loss.qnode(PARAMS)] == pytest.approx([EXACT] * 2, abs=0.04)
    loss = make_loss(qp.device("qiskit.aer", 26, method="statevector"))
    assert [loss(PARAMS), loss.qnode(PARAMS)] == pytest.approx([EXACT] * 2)


def test_qiskits_options_run_or_get_a_message():
    needs("pennylane_qiskit")
    from qiskit_aer import AerSimulator

    backend = AerSimulator(seed_simulator=1)
    with pytest.warns(UserWarning, match="resilience_level will have no effect"):
        loss = make_loss(qp.device("qiskit.remote", 3, backend=backend, resilience_level=1))
    assert [loss(PARAMS), loss.qnode(PARAMS)] == pytest.approx([EXACT] * 2, abs=0.08)
    with pytest.raises(ValueError, match="does not take this device's options"):
        make_loss(qp.device("qiskit.remote", 3, backend=backend, twirl=True))
    with pytest.raises(ValueError, match="Qiskit cannot fit this circuit"):
        make_loss(qp.device("qiskit.aer", 3, coupling_map=[[0, 1]]))(PARAMS)


@pytest.mark.parametrize(("method", "shots"), [("automatic", 20_000), ("statevector", None)])
def test_aer_with_a_coupling_map_routes_the_papers_circuit(method, shots):
    needs("pennylane_qiskit")
    line = [[j, j + 1] for j in range(9)] + [[j + 1, j] for j in range(9)]
    device = qp.device("qiskit.aer", 10, method=method, coupling_map=line, seed_simulator=1)
    loss = make_loss(device, "paper", shots=shots)
    p1, margin = loss.qnode(PARAMS), 5 * np.sqrt(64 * EXACT / shots) if shots else 1e-12
    assert [loss(PARAMS), loss.a * p1 / (1 - p1)] == pytest.approx([EXACT] * 2, abs=margin)


def test_another_build_of_lightning_is_treated_as_lightning():
    class Kokkos(LightningQubit):
        name = "lightning.kokkos"

        def simulate(self, circuit, *args, **kwargs):
            assert circuit.operations[0].data[0].flags.writeable  # as the real one demands
            return super().simulate(circuit, *args, **kwargs)

    costs = [
        pl_gev.solve(A, B, circuit="direct", device=cls(3), seed=0).cost.circuits
        for cls in (Kokkos, LightningQubit)
    ]
    assert costs[0] == costs[1]
    assert make_loss(Kokkos(3))(PARAMS) == pytest.approx(EXACT)
    with pytest.raises(ValueError, match="memory"):
        make_loss(Kokkos(44))


@pytest.mark.parametrize("inside", ["default.qubit", "lightning.qubit"])
def test_an_unknown_device_is_asked_for_its_gradients(inside, circuit):
    class Wrapper(qp.devices.Device):
        inner = qp.device(inside)
        execute, preprocess = inner.execute, inner.preprocess
        supports_derivatives = inner.supports_derivatives
        execute_and_compute_derivatives = inner.execute_and_compute_derivatives

    loss = make_loss(Wrapper(10), circuit, gradient="auto")
    assert loss.value_and_gradient(PARAMS)[1] == pytest.approx(reference.gradient(A, B, PARAMS))
    assert loss.circuits <= 2
    assert loss.qnode(PARAMS) == pytest.approx(make_loss("model", circuit).qnode(PARAMS))
    with pytest.raises(ValueError, match="memory"):
        pl_gev.Loss(pl_gev.Problem(np.eye(128)), 1, device=Wrapper(50))


@pytest.mark.parametrize("declared", [True, False])
def test_an_unknown_simulator_converges_in_single_precision(declared):
    class Single(Older):
        dtype_inside = np.complex64
        C_DTYPE = np.complex64 if declared else np.complex128

    result = pl_gev.solve(A, B, circuit="direct", device=Single(3), seed=0, max_circuits=10**4)
    assert reference.chordal_error(result.eigenvalues, scipy.linalg.eigvals(A, B)) < 1e-4


def test_a_device_that_only_samples_asks_for_shots_and_takes_a_job_for_each_circuit():
    class Hardware(Older):
        analytic_probability = qp.devices.QubitDevice.analytic_probability

        def apply(self, operations, **_):
            assert any(gate.data for gate in operations)  # some providers need an angle
            super().apply(operations)

        def generate_samples(self):
            outcomes = np.random.default_rng(0).choice(8, self.shots, p=abs(self._state) ** 2)
            return self.states_to_binary(outcomes, 3)

    with pytest.raises(ValueError, match="no exact values"):
        make_loss(Hardware(3))
    with pytest.warns(UserWarning, match="If the compiler behind"):
        make_loss(Hardware(3), shots=10, mitigate="zne")
    result = pl_gev.solve(A, B, device="model", seed=0)
    readout = pl_gev.measure_eigenvalues(result, device=Hardware(3), shots=4000, mitigate=True)
    assert (abs(readout.eigenvalues - result.eigenvalues) < 4 * readout.stderr).all()
    assert readout.cost.jobs == readout.cost.circuits == 5


def test_a_seed_reproduces_or_warns(register):
    name = register("older.simulator", Older)
    first, again, other = (make_loss(name, shots=10**4, seed=s)(PARAMS) for s in (1, 1, 2))
    assert first == again != other
    name = register("qrack.stand_in", OwnSampler)
    with pytest.warns(UserWarning, match="takes no seed"):
        make_loss(name, shots=10, seed=1)
    with warnings.catch_warnings(action="error", category=UserWarning):
        make_loss(name, shots=10)
        make_loss(name, seed=1)


def test_only_local_simulators_are_suggested(register):
    register("ionq.qpu", Older)
    with pytest.raises(ValueError, match=r"one of .*default\.qubit") as caught:
        make_loss("ionq")
    assert not any(name in str(caught.value) for name in ("qpu", "aws", "remote", "tensor"))
    with pytest.raises(ValueError, match=r"default\.tensor.*circuit=.expval"):
        make_loss("default.tensor")


@pytest.mark.parametrize("name", ["lightning.qubit", "default.qubit"])
def test_operators_too_wide_to_run_can_still_be_drawn(name):
    loss = pl_gev.Loss(pl_gev.Problem(yang_lee(30)), 1, circuit="direct", device=name)
    params = np.zeros(loss.shape)
    assert len(qp.workflow.construct_tape(loss.qnode)(params).wires) == 60
    for call in (loss, loss.qnode, loss.value_and_gradient):
        with pytest.raises(ValueError, match=r"60 qubits.*memory"):
            call(params)
