"""pl_gev beside variational quantum deflation (VQD) and LAPACK, on Hermitian matrices.

VQD follows PennyLane's recipe: minimise <H> + β Σ |<ψ_j|ψ>|² for one state after another. It gets
the best of two ansätze and two values of β, chosen on other matrices, and SciPy's BFGS. Both
methods are timed with adjoint gradients on lightning.qubit, and their circuits are counted as
shift rules would need them. VQD's time is flattered: its overlaps are folded into one observable.
"""

from __future__ import annotations

import itertools
import time
from functools import partial
from typing import Any, NamedTuple

import autograd
import numpy as np
import pennylane as qp
import scipy.linalg
import scipy.optimize
from common import Table, gaussian, median_seconds, run_tables

import pl_gev

ANSATZE = {
    "state preparation": qp.ArbitraryStatePreparation,
    "entangling layers": qp.StronglyEntanglingLayers,
}


class Run(NamedTuple):
    error: float
    circuits: int
    seconds: float
    #: Circuits if an energy took one circuit, whatever the number of its Pauli terms.
    ungrouped: int


def hermitian(seed: int, size: int) -> np.ndarray:
    (matrix,) = gaussian(seed, 1, size)
    matrix = matrix + matrix.conj().T
    return matrix / np.linalg.norm(matrix)


def error(values: Any, matrix: np.ndarray) -> float:
    return float(np.abs(np.sort(np.real(values)) - scipy.linalg.eigvalsh(matrix)).max())


def vqd(matrix: np.ndarray, ansatz: str, beta: float, seed: int) -> Run:
    wires = range(len(matrix).bit_length() - 1)
    shape = (2 * len(matrix) - 2,) if ansatz == "state preparation" else (len(wires), len(wires), 3)
    device, rng = qp.device("lightning.qubit", wires=wires), np.random.default_rng(seed)
    # A dense matrix has every Pauli term, and those share no fewer settings than this qubit-wise.
    settings, per_gradient = 3 ** len(wires), 2 * int(np.prod(shape)) + 1

    def circuit(angles: Any, observable: np.ndarray | None = None) -> Any:
        ANSATZE[ansatz](qp.math.reshape(angles, shape), wires=wires)
        return qp.state() if observable is None else qp.expval(qp.Hermitian(observable, wires))

    energy = autograd.value_and_grad(qp.QNode(circuit, device, diff_method="adjoint"))
    began, penalised, values, circuits, ungrouped = time.perf_counter(), matrix, [], 0, 0
    for found in range(len(matrix)):
        start = rng.uniform(-np.pi, np.pi, shape).ravel()
        options = {"gtol": 1e-7, "hess_inv0": 5 * np.eye(start.size)}
        best = scipy.optimize.minimize(
            energy, start, (penalised,), "BFGS", jac=True, options=options
        )
        state = qp.QNode(circuit, device, diff_method=None)(best.x)
        values.append(np.vdot(state, matrix @ state))
        penalised = penalised + beta * np.outer(state, state.conj())
        circuits += best.nfev * per_gradient * (settings + found)
        ungrouped += best.nfev * per_gradient * (1 + found)
    return Run(error(values, matrix), circuits, time.perf_counter() - began, ungrouped)


def schur(matrix: np.ndarray, seed: int) -> Run:
    # A Hermitian eigenvalue's error is of the order of the loss itself, so this matches VQD's.
    solve = partial(pl_gev.solve, matrix, circuit="direct", tol=1e-12, seed=seed)
    timed, counted = solve(), solve(device="model", gradient="four-term-equidistant")
    worst = max(error(result.eigenvalues, matrix) for result in (timed, counted))
    return Run(worst, counted.cost.circuits, timed.cost.seconds, counted.cost.circuits)


def tuned(size: int) -> tuple[str, float]:
    """The setting with the fewest circuits, among those that get two pilot matrices right."""

    def score(setting: tuple[str, float]) -> tuple[bool, int]:
        runs = [vqd(hermitian(seed, size), *setting, seed) for seed in (100, 101)]
        return max(run.error for run in runs) > 1e-8, sum(run.circuits for run in runs)

    # β must exceed the spread of the eigenvalues, which is at most √2 at unit norm.
    return min(itertools.product(ANSATZE, (1.5, 3.0)), key=score)


def comparison() -> Table:
    """Medians over 5 random Hermitian matrices of unit norm."""
    yield ["N", "Method", "Error", "Circuits", "At one circuit per energy", "Time"]
    for size in (4, 8):
        matrices, (ansatz, beta) = [hermitian(seed, size) for seed in range(5)], tuned(size)
        methods = {
            "pl_gev, direct circuit": [schur(m, seed) for seed, m in enumerate(matrices)],
            f"VQD ({ansatz}, β = {beta})": [
                vqd(m, ansatz, beta, seed) for seed, m in enumerate(matrices)
            ],
        }
        for name, runs in methods.items():
            worst, circuits, seconds, ungrouped = np.median(runs, axis=0)
            counts = f"{circuits:,.0f}", f"{ungrouped:,.0f}"
            yield [str(size), name, f"{worst:.0e}", *counts, f"{seconds:.2f} s"]
        lapack = median_seconds(partial(scipy.linalg.eigvalsh, matrices[0]), 101)
        yield [str(size), "LAPACK", "reference", "", "", f"{1e6 * lapack:.0f} µs"]


if __name__ == "__main__":
    run_tables(comparison)
