"""The figures of docs/benchmarks.md, from local simulators and a fake IBM backend.

Run `python benchmarks/hardware.py [TABLE ...]`, with the qiskit, cirq and braket extras installed.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pennylane as qp
import scipy.linalg
from common import Table, gaussian, run_tables
from qiskit import QuantumCircuit, transpile
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import pl_gev
from pl_gev._base.spectra import match_chordal
from pl_gev._devices.decomposition import preparation_gates

SHOTS = 50_000
PENCILS = 10
STRATEGIES = ("joint", "deflation")


def nearest_truth(found: np.ndarray, pencil: np.ndarray) -> np.ndarray:
    return match_chordal(found, scipy.linalg.eigvals(*pencil))[0]


def chordal(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.abs(x - y) / np.hypot(1, np.abs(x)) / np.hypot(1, np.abs(y))


def readout_error(result: pl_gev.Result, pencil: np.ndarray, **options: Any) -> float:
    found = pl_gev.measure_eigenvalues(result, shots=SHOTS, **options).eigenvalues
    return float(chordal(found, nearest_truth(result.eigenvalues, pencil)).max())


def median_and_worst(values: list[float], digits: int = 3) -> str:
    return f"{np.median(values):.{digits}f} / {max(values):.{digits}f}"


def remote(backend: Any, wires: int, seed: int) -> Any:
    backend.set_options(seed_simulator=seed + 1)
    return qp.device("qiskit.remote", wires=wires, backend=backend, seed_transpiler=seed)


def losses() -> Table:
    """How many standard errors a sampled loss lies from the exact one."""
    cases = (("direct", 4), ("paper", 2), ("paper", 4))
    yield "Device", *(f"{circuit}, {size} x {size}" for circuit, size in cases)
    for name in ("qiskit.aer", "qiskit.remote", "cirq.simulator", "braket.local.qubit"):
        device = remote(AerSimulator(), 16, 0) if name == "qiskit.remote" else name
        yield f"`{name}`", *(f"{deviation(device, *case):.1f}" for case in cases)


def deviation(device: Any, circuit: str, size: int) -> float:
    # A heavy upper triangle and small angles make the loss depend on the order of the wires.
    problem = pl_gev.Problem(*gaussian(0, 2, size) * (1 + 3 * np.tri(size, k=-1).T))
    loss = pl_gev.Loss(problem, 2, circuit=circuit, device=device, shots=4 * SHOTS, seed=0)
    params = np.random.default_rng(0).uniform(-0.3, 0.3, loss.shape)
    exact = pl_gev.Loss(problem, 2, device="model")(params)
    variance = exact * (1 - exact if loss.a is None else 2 * size**4 * (1 + exact / loss.a))
    return float(abs(loss(params) - exact) / np.sqrt(variance / (4 * SHOTS)))


def readout() -> Table:
    """4 x 4 pencils trained on the model, and read out on a device."""
    yield "Device", *(f"{strategy}, median / worst" for strategy in STRATEGIES)
    for label, noisy, mitigate in (
        ("`qiskit.aer`", False, False),
        ("FakeManilaV2", True, False),
        ('FakeManilaV2, `"readout"`', True, "readout"),
        ('FakeManilaV2, `"readout+zne"`', True, "readout+zne"),
    ):
        errors: dict[str, list[float]] = {strategy: [] for strategy in STRATEGIES}
        for seed in range(PENCILS):
            pencil = gaussian(seed, 2, 4)
            device = remote(FakeManilaV2(), 5, seed) if noisy else "qiskit.aer"
            for strategy, found in errors.items():
                result = pl_gev.solve(*pencil, device="model", strategy=strategy, seed=seed)
                found.append(
                    readout_error(result, pencil, device=device, mitigate=mitigate, seed=seed)
                )
        yield label, *map(median_and_worst, errors.values())


def extrapolation() -> Table:
    """4 x 4 matrices trained on exact values, with depolarising noise of 1e-3 after each gate."""

    def depolarize(gate: Any, **_: Any) -> None:
        for wire in gate.wires:
            qp.DepolarizingChannel(1e-3, wire)

    device = qp.add_noise(
        qp.device("default.mixed"), qp.NoiseModel({qp.BooleanFn(lambda gate: True): depolarize})
    )
    yield "`mitigate`", "Error, median / worst", "Circuits, median"
    for mitigate in (False, "zne"):
        errors, circuits = [], []
        for seed in range(PENCILS // 2):
            matrix = gaussian(seed, 1, 4)
            options = {"mitigate": mitigate, "restarts": 0, "seed": seed, "throw": False}
            result = pl_gev.solve(*matrix, circuit="direct", device=device, **options)
            found = result.eigenvalues
            errors.append(chordal(found, nearest_truth(found, matrix)).max())
            circuits.append(result.cost.circuits)
        yield f"`{mitigate!r}`", median_and_worst(errors, 4), f"{np.median(circuits):,.0f}"


def coverage() -> Table:
    """How often |error| <= 1.96 stderr, over 200 readouts of a 4 x 4 pencil on lightning.qubit."""
    yield "Shots", *STRATEGIES
    pencil = gaussian(0, 2, 4)
    results = [pl_gev.solve(*pencil, device="model", strategy=s, seed=0) for s in STRATEGIES]
    for shots in (2000, SHOTS):
        cells = []
        for result in results:
            truth = nearest_truth(result.eigenvalues, pencil)
            runs = [pl_gev.measure_eigenvalues(result, shots=shots, seed=s) for s in range(200)]
            cells.append(
                f"{np.mean([abs(r.eigenvalues - truth) <= 1.96 * r.stderr for r in runs]):.1%}"
            )
        yield f"{shots:,}", *cells


def preparation() -> Table:
    """CNOTs that encode a pencil, after transpiling for FakeManilaV2's line of five qubits."""
    yield "Pencil", "Qiskit's `initialize`", "PennyLane's Möttönen", "pl_gev"
    for size in (2, 4):
        state = pl_gev.Problem(*gaussian(0, 2, size)).matrices.ravel()
        wires = range(len(state).bit_length() - 1)
        circuits = [QuantumCircuit(len(wires))]
        circuits[0].initialize(state)
        mottonen = qp.MottonenStatePreparation(state, wires).decomposition()
        for gates in (mottonen, preparation_gates(state, wires)):
            tape = qp.tape.QuantumScript([gate for gate in gates if gate.name != "GlobalPhase"])
            qasm = qp.to_openqasm(tape, measure_all=False)
            circuits.append(QuantumCircuit.from_qasm_str(qasm))
        compiled = transpile(circuits, FakeManilaV2(), seed_transpiler=0, num_processes=1)
        yield f"{size} x {size}", *(str(circuit.count_ops()["cx"]) for circuit in compiled)


if __name__ == "__main__":
    run_tables(losses, readout, extrapolation, coverage, preparation)
