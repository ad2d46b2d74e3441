"""Mitigation of the loss and of a readout, against noise whose effect is known."""

import numpy as np
import pennylane as qp
import pytest
import reference
import scipy.linalg
from braket_service import braket
from ibm_service import ibm
from job_service import totals

import pl_gev
from pl_gev import measure_eigenvalues

A, B = reference.random_pencil(3, 2)
PARAMS = reference.random_angles(4, (2, 1, 1, 3))
EXACT = reference.loss(A, B, PARAMS)


def make_loss(device, circuit="direct", **options):
    return pl_gev.Loss(pl_gev.Problem(A, B), 1, circuit=circuit, device=device, **options)


def noisy(gates=0.0, misread=False, seed=0):
    def before_reading(measurement, **_):
        for wire in range(3):
            qp.AmplitudeDamping(0.1 + 0.04 * wire, wire)
            qp.BitFlip(0.08 - 0.02 * wire, wire)

    model = qp.NoiseModel(
        {qp.noise.op_eq(qp.RY): qp.noise.partial_wires(qp.DepolarizingChannel, gates)},
        meas_map={qp.noise.meas_eq(qp.probs): before_reading} if misread else None,
    )
    return qp.add_noise(qp.device("default.mixed", wires=3, seed=seed), model)


@pytest.mark.parametrize("gradient", ["auto", "parameter-shift"])
@pytest.mark.parametrize("mitigate", [True, "readout"])
def test_misread_bits_are_undone_in_the_loss_and_its_gradient(mitigate, gradient):
    assert abs(make_loss(noisy(misread=True))(PARAMS) - EXACT) > 0.005
    loss = make_loss(noisy(misread=True), mitigate=mitigate, gradient=gradient)
    value, slopes = loss.value_and_gradient(PARAMS)
    assert value == pytest.approx(EXACT, abs=1e-12)
    assert slopes == pytest.approx(reference.gradient(A, B, PARAMS), abs=1e-12)
    assert loss.circuits == 13 + 2


@pytest.mark.parametrize(("mitigate", "circuits"), [("zne", 39), ("readout+zne", 41)])
def test_extrapolation_leaves_the_third_order_of_the_noise(mitigate, circuits):
    def bias(strength, mitigate):
        device = noisy(strength, misread=mitigate == "readout+zne")
        loss = make_loss(device, mitigate=mitigate)
        with qp.Tracker(device) as tracker:
            slopes = loss.value_and_gradient(PARAMS)[1]
        assert loss.circuits == tracker.totals["executions"] == (circuits if mitigate else 13)
        assert tracker.totals["batches"] == 1
        return np.linalg.norm(slopes - reference.gradient(A, B, PARAMS))

    assert bias(0.004, mitigate) < bias(0.004, False) / 100
    assert bias(0.004, mitigate) / bias(0.002, mitigate) == pytest.approx(8, rel=0.1)


@pytest.mark.parametrize("circuit", ["direct", "paper"])
@pytest.mark.parametrize("name", ["default.qubit", "lightning.qubit", "model"])
def test_without_noise_mitigation_changes_nothing(name, circuit):
    loss = make_loss(name, circuit, mitigate="readout+zne")
    assert loss.batch([PARAMS] * 2) == pytest.approx([EXACT] * 2, abs=1e-12)


def test_training_with_extrapolation():
    def error(**options):
        result = pl_gev.solve(A, B, circuit="direct", device=noisy(0.005), seed=0, **options)
        return reference.chordal_error(result.eigenvalues, scipy.linalg.eigvals(A, B))

    assert error(mitigate="zne") < error() / 10


@pytest.mark.parametrize("optimizer", ["quasi-newton", "paper", "shot-adaptive"])
def test_a_mitigated_loss_may_be_negative(optimizer):
    start = pl_gev.solve(A, B, device="model", strategy="joint", layers=1, seed=0)
    options = {"mitigate": "readout+zne", "shots": 100, "max_iterations": 12, "init": start}
    options |= {"optimizer": optimizer, "strategy": "joint", "tol": 1e-9, "throw": False}
    device = noisy(0.01, misread=True)
    result = pl_gev.solve(A, B, circuit="direct", device=device, seed=0, **options)
    assert result.history.min() < 0 < result.loss
    assert not result.converged


def test_a_stall_under_noise_names_mitigation():
    with pytest.raises(pl_gev.ConvergenceError, match=r"stalled: noise .* mitigate="):
        pl_gev.solve(A, B, circuit="direct", device=noisy(0.05), tol=1e-12, restarts=0, seed=0)


@pytest.mark.parametrize("limit", [{"max_circuits": 200}, {"max_shots": 50_000}, {"max_jobs": 3}])
def test_mitigated_training_is_counted_and_keeps_its_limits(limit):
    device = noisy(0.01, misread=True)
    options = {"mitigate": "readout+zne", "shots": 300, "throw": False, "seed": 0}
    with qp.Tracker(device) as tracker:
        result = pl_gev.solve(A, B, circuit="direct", device=device, **options, **limit)
    assert totals(result.cost) == tuple(map(tracker.totals.get, ["batches", "executions", "shots"]))
    ((name, most),) = limit.items()
    assert 0 < getattr(result.cost, name.removeprefix("max_")) <= most


def test_error_bars_include_what_extrapolation_adds():
    result, device = pl_gev.solve(A, B, device="model", seed=0), noisy(0.005, misread=True)
    options = {"device": device, "shots": 10_000}
    readouts = [measure_eigenvalues(result, mitigate="readout+zne", **options) for _ in range(60)]
    ratios = np.array([abs(r.eigenvalues - result.eigenvalues) / r.stderr for r in readouts])
    assert (ratios**2).mean() == pytest.approx(1, abs=0.3)
    calibrated = measure_eigenvalues(result, mitigate=True, **options)
    assert readouts[0].stderr / calibrated.stderr == pytest.approx(2.5**0.5, rel=0.25)
    assert totals(readouts[0].cost) == (1, 8, 80_000)


def test_folds_survive_transpilation_and_calibration_follows_the_routing():
    result = pl_gev.solve(*reference.random_pencil(0, 4), device="model", seed=0)
    device, service = ibm(optimization_level=3, initial_layout=[0, 2, 4, 1, 3])  # this needs swaps
    readout = measure_eigenvalues(result, device=device, shots=4000, mitigate="readout+zne")
    assert (abs(readout.eigenvalues - result.eigenvalues) < 4.5 * readout.stderr).all()
    (job,) = service.jobs.values()
    *stages, calibration = (pub.circuit for pub in job.request["pubs"])

    def read_on(circuit):
        measurements = sorted(circuit.get_instructions("measure"), key=lambda m: m.clbits[0]._index)
        return [circuit.find_bit(measurement.qubits[0]).index for measurement in measurements]

    for once, thrice in zip(stages[::2], stages[1::2], strict=True):
        assert thrice.count_ops()["cx"] == 3 * once.count_ops()["cx"]
        assert read_on(thrice) == read_on(once)
    assert read_on(calibration) == read_on(stages[0]) != [3, 1, 4, 2, 0]


def test_each_physical_qubits_own_misreading_is_undone():
    pytest.importorskip("pennylane_qiskit", reason="needs the qiskit extra")
    from qiskit.transpiler import CouplingMap
    from qiskit_aer import AerSimulator, noise

    model = noise.NoiseModel(["cx", "rz", "sx"])
    for qubit, flip in enumerate([0.25, 0.0, 0.1, 0.0, 0.3]):
        model.add_readout_error([[1, 0], [flip, 1 - flip]], [qubit])
    backend = AerSimulator(
        noise_model=model, coupling_map=CouplingMap.from_line(5), seed_simulator=1
    )
    device = qp.device("qiskit.remote", wires=5, backend=backend, initial_layout=[0, 2, 4, 1, 3])
    result = pl_gev.solve(*reference.random_pencil(0, 4), device="model", seed=0)
    plain, mitigated = (
        measure_eigenvalues(result, device=device, shots=10_000, mitigate=m) for m in (False, True)
    )
    assert (abs(mitigated.eigenvalues - result.eigenvalues) < 4 * mitigated.stderr).all()
    assert (abs(plain.eigenvalues - result.eigenvalues) > 4 * plain.stderr).any()


def test_what_cannot_be_mitigated_is_refused():
    with pytest.raises(ValueError, match='needs postselection="deferred"'):
        make_loss("default.qubit", "paper", postselection="mid-circuit", mitigate=True)
    with pytest.raises(ValueError, match='one of "readout", "zne"'):
        make_loss("default.qubit", mitigate="all")
    with pytest.raises(ValueError, match=r"compiler.*removes those"):
        make_loss(braket()[0], shots=100, mitigate="zne")
