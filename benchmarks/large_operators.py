"""The figures of docs/benchmarks.md: ``python benchmarks/large_operators.py [TABLE ...]``.

Runs are on lightning.qubit with default arguments, unless a table says otherwise. All of them take
about an hour and a half, of which ``ring_16_and_20`` takes 40 minutes.
"""

import itertools
import sys
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pennylane as qp
import scipy.linalg
import scipy.sparse.linalg
from common import Table, in_own_process, median_seconds, peak_memory, run_tables
from shots import on_best_chain

import pl_gev
from pl_gev._files import read_input

ROOT = Path(__file__).resolve().parents[1]
MOLECULES = ROOT.parent / "shared" / "hamiltonians"
sys.path.append(str(ROOT / "tests"))

from hamiltonians import (  # noqa: E402
    all_singles_doubles,
    excitations,
    ising_ring,
    molecule,
    ring_layers,
    sector_levels,
)

RING_HEADING = ["Sites", "Seed", "Status", "Residual", "Error", "Bound", "Time", "Peak memory"]


def ring_lowest(sites: int) -> complex:
    """By ARPACK, with the ring applied to a vector by hand."""
    rows = np.arange(2**sites)
    spins = [1 - 2 * (rows >> j & 1).astype(np.int8) for j in range(sites)]
    diagonal = -sum(spins[j] * spins[j - 1] + 0.05j * spins[j] for j in range(sites))

    def times(vector: np.ndarray) -> np.ndarray:
        return diagonal * vector - 1.5 * sum(vector[rows ^ 1 << j] for j in range(sites))

    ring = scipy.sparse.linalg.LinearOperator((2**sites,) * 2, times, dtype=complex)
    start = np.ones(2**sites)
    return complex(scipy.sparse.linalg.eigs(ring, 1, which="SR", v0=start, tol=1e-10)[0][0])


def timed_ring(sites: int, seconds: float, options: dict[str, Any]) -> tuple[Any, list[str]]:
    warnings.simplefilter("ignore")
    began = time.perf_counter()
    result = pl_gev.solve(
        ising_ring(sites),
        k=1,
        ansatz=ring_layers(12),
        throw=False,
        callback=lambda _: time.perf_counter() - began > seconds,
        **options,
    )
    return result, [f"{time.perf_counter() - began:.0f} s", peak_memory()]


def ring_row(sites: int, seconds: float, **options: Any) -> tuple[Any, list[str]]:
    result, cost = in_own_process(timed_ring, sites, seconds, options)
    error = abs(result.eigenvalues[0] - ring_lowest(sites))
    figures = f"{result.residuals[0]:.3f}", f"{error:.1e}", f"{result.error_bounds[0]:.2f}"
    return result, [str(sites), str(options["seed"]), result.status, *figures, *cost]


def ring_12() -> Table:
    """The lowest level of the ring with 12 layers and atol=0.05."""
    yield RING_HEADING
    for seed in range(10):
        yield ring_row(12, 600, atol=0.05, seed=seed)[1]


def ring_16_and_20() -> Table:
    """The same for 16 sites; then 20 sites from those angles, stopped within half an hour."""
    yield RING_HEADING
    result, row = ring_row(16, 1800, atol=0.05, seed=0)
    yield row
    yield ring_row(20, 1650, atol=0.05, seed=0, init=result)[1]


def gradient() -> Table:
    """One value and adjoint gradient of the ring's loss, beside a QNode written by hand."""
    yield ["Sites", "pl_gev", "By hand", "Ratio"]
    for sites in (8, 12, 16):
        ours, by_hand = gradient_seconds(sites)
        yield [str(sites), f"{ours:.3f} s", f"{by_hand:.3f} s", f"{ours / by_hand:.2f}"]


def gradient_seconds(sites: int) -> tuple[float, float]:
    ring, ansatz = ising_ring(sites).pauli_rep, ring_layers(12)
    conjugate = qp.pauli.PauliSentence({word: np.conj(c) for word, c in ring.items()})
    observables = []
    for part in (conjugate @ ring, (ring + conjugate) / 2, (ring - conjugate) / 2j):
        words = {word: c.real for word, c in part.items() if abs(c) > 1e-12}
        operators = [word.operation(wire_order=[0]) for word in words]
        observables.append(qp.Hamiltonian([*words.values()], operators))

    @qp.qnode(qp.device("lightning.qubit", wires=sites), diff_method="adjoint", device_vjp=True)
    def moments(weights: Any) -> Any:
        ansatz.function(weights, range(sites))
        return [qp.expval(observable) for observable in observables]

    def variance(weights: Any) -> Any:
        squared, real, imaginary = moments(weights)
        return squared - real**2 - imaginary**2

    problem = pl_gev.Problem(ising_ring(sites))
    loss = pl_gev.Loss(problem, ansatz=ansatz, circuit="expval", gradient="adjoint")
    params = qp.numpy.array(np.random.default_rng(0).normal(0, 0.2, loss.shape))
    ours, by_hand = (lambda: qp.grad(loss)(params)[0]), (lambda: qp.grad(variance)(params[0]))
    assert np.allclose(ours() * problem.scale**2, by_hand())
    return median_seconds(ours, 9), median_seconds(by_hand, 9)


def molecule_row(name: str, operator: Any, exact: Any, seeds: int, **options: Any) -> list[str]:
    runs = [pl_gev.solve(operator, seed=seed, throw=False, **options) for seed in range(seeds)]
    errors = [np.abs(run.eigenvalues - exact).max() for run in runs]
    return [
        name,
        runs[0].circuit,
        f"{sum(run.converged for run in runs)} of {seeds}",
        f"{max(errors):.0e}",
        f"{max(run.error_bounds.max() for run in runs):.0e}",
        f"{np.median([run.cost.seconds for run in runs]):.0f} s",
    ]


def molecules() -> Table:
    """The largest error and bound over the seeds, in hartree, and the median time."""
    yield ["Problem", "Circuit", "Converged", "Error", "Bound", "Time"]
    H = molecule(["Li", "H"], 3.0, active_electrons=2, active_orbitals=5)
    options: dict[str, Any] = {"k": 1, "ansatz": all_singles_doubles(2, 10)}
    yield molecule_row("LiH, 10 qubits", H, sector_levels(H, 2)[:1], 10, **options)
    H = molecule(["H"] * 4, 1.7)
    options = {"k": 1, "ansatz": all_singles_doubles(4, 8), "atol": 0.03}
    yield molecule_row("H₄, `atol=0.03`", H, sector_levels(H, 4)[:1], 3, **options)
    H = molecule(["H"] * 2, 1.4)
    ansatz = excitations([[0, 2], [1, 3]], [[0, 1, 2, 3]], layers=3)
    options = {"states": ["1100", "1001"], "ansatz": ansatz, "circuit": "expval"}
    yield molecule_row("H₂, two levels", H, sector_levels(H, 2)[:2], 10, **options)
    if MOLECULES.is_dir():
        yield transcorrelated("lih-parity", pauli_rotations, 0.01)
        yield transcorrelated("lih-jordan-wigner", givens_rotations, 0.001)


def transcorrelated(file: str, make_ansatz: Any, atol: float) -> list[str]:
    """From the basis state of least energy."""
    H = read_input(MOLECULES / f"{file}.txt")
    matrix = pl_gev.Problem(H).A
    state = np.binary_repr(matrix.diagonal().real.argmin(), H.qubits)
    exact = np.sort(scipy.linalg.eigvals(matrix))[:1]
    options = {"states": [state], "ansatz": make_ansatz(matrix, state), "atol": atol}
    name = f"Transcorrelated LiH, {H.qubits} qubits, `atol={atol}`"
    return molecule_row(name, H, exact, 1, circuit="expval", **options)


def givens_rotations(matrix: np.ndarray, state: str) -> pl_gev.Ansatz:
    """For the Jordan-Wigner form: every way to lift one or both of its two electrons."""
    filled, empty = ([wire for wire, bit in enumerate(state) if bit == own] for own in "10")
    doubles = [[*filled, *pair] for pair in itertools.combinations(empty, 2)]
    return excitations([*itertools.product(filled, empty)], doubles)


def pauli_rotations(matrix: np.ndarray, state: str) -> pl_gev.Ansatz:
    """For any form: three rounds of turning towards each basis state that it is coupled to."""
    start = int(state, 2)
    coupled = set(np.flatnonzero(np.abs(matrix[:, start]) > 1e-6)) - {start}
    flips = [np.binary_repr(row ^ start, len(state)) for row in sorted(coupled)]
    words = [bits.replace("1", "Y", 1).replace("1", "X").replace("0", "I") for bits in flips]

    def rotations(weights: np.ndarray, wires: list[int]) -> None:
        for weight, word in zip(weights.ravel(), words * len(weights), strict=True):
            qp.PauliRot(weight, word, wires)

    return pl_gev.Ansatz(rotations, (3, len(words)))


def shot_errors(sites: int, seeds: int, **options: Any) -> list[str]:
    """The direct circuit's value is computed from its angles, so it is read out here too."""
    exact, rows = np.sort(scipy.linalg.eigvals(qp.matrix(ising_ring(sites))))[0], []
    for seed in range(seeds):
        result = pl_gev.solve(ising_ring(sites), k=1, seed=seed, throw=False, **options)
        measured = result.eigenvalues
        if result.circuit == "direct":
            shots = min(options["max_shots"] // 30, 10**5 if "mitigate" in options else 10**12)
            shared = {name: options[name] for name in ("device", "mitigate") if name in options}
            measured = pl_gev.measure_eigenvalues(
                result, shots=shots, seed=seed, **shared
            ).eigenvalues
        rows.append([abs(result.eigenvalues[0] - exact), abs(measured[0] - exact)])
    computed, measured = np.median(rows, axis=0)
    gates = pl_gev.resources(result.stages[0], circuit=result.circuit).two_qubit_gates
    return [f"{computed:.2g}" if result.circuit == "direct" else "", f"{measured:.2g}", str(gates)]


SHOT_HEADING = ["Sites", "Shots", "Circuit", "From the angles", "Measured", "Two-qubit gates"]


def with_shots() -> Table:
    """The ring's lowest level on the model, with as many layers as sites: median error of five."""
    yield SHOT_HEADING
    for sites, budget in ((4, 10**6), (4, 10**7), (4, 10**8), (6, 10**8), (6, 10**9)):
        for circuit in ("expval", "direct"):
            options = {"ansatz": ring_layers(sites), "circuit": circuit, "device": "model"}
            cells = shot_errors(sites, 5, max_shots=budget, **options)
            yield [str(sites), f"{budget:.0e}", circuit, *cells]


def on_fake_backend() -> Table:
    """Three sites and two layers on FakeTorino, with readout mitigation: median error of three."""
    from qiskit_ibm_runtime.fake_provider import FakeTorino

    yield SHOT_HEADING
    for circuit, wires in (("expval", 4), ("direct", 7)):
        backend = FakeTorino()
        backend.set_options(seed_simulator=0)
        layout = on_best_chain(backend, wires)
        device = qp.device("qiskit.remote", wires=wires, backend=backend, initial_layout=layout)
        options = {"ansatz": ring_layers(2), "circuit": circuit, "device": device, "mitigate": True}
        yield ["3", "1e+06", circuit, *shot_errors(3, 3, max_shots=10**6, max_jobs=30, **options)]


def reach() -> Table:
    """Far beyond a state vector."""
    yield ["Task", "Outcome", "Time"]
    began = time.perf_counter()
    counted = pl_gev.resources(ising_ring(100), ansatz=ring_layers(12), circuit="expval")
    outcome = f"{counted.two_qubit_gates:,} CNOTs, {counted.circuits_per_gradient:,} circuits"
    yield ["`resources`, 100 sites, 12 layers", outcome, f"{time.perf_counter() - began:.1f} s"]

    def bricks(weights: np.ndarray, wires: list[int]) -> None:
        for wire in wires:
            qp.RY(weights[0], wire)
        for wire in wires[:-1]:
            qp.IsingZZ(weights[1], [wire, wire + 1])

    bonds = (qp.Z(j) @ qp.Z(j + 1) for j in range(39))
    chain = -qp.sum(*bonds, *(1.5 * qp.X(j) + 0.05j * qp.Z(j) for j in range(40)))
    began, problem = time.perf_counter(), pl_gev.Problem(chain)
    ansatz = pl_gev.Ansatz(bricks, (2,))
    loss = pl_gev.Loss(problem, ansatz=ansatz, circuit="expval", device="default.tensor")
    outcome = f"squared residual {loss(np.array([[1.2, 0.3]])) * problem.scale**2:.6f}"
    yield ["`default.tensor`, 40 sites", outcome, f"{time.perf_counter() - began:.0f} s"]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    run_tables(ring_12, ring_16_and_20, gradient, molecules, with_shots, on_fake_backend, reach)
