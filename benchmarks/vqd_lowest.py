"""The lowest two levels of a spin chain, by pl_gev and by VQD: ``python benchmarks/vqd_lowest.py``.

Both run on closed forms, and their circuits are counted as exact shift rules would need them. VQD
gets the best of several ansätze, penalties and paces, and pl_gev the best of several depths, all
chosen on another chain. Both answers
are computed from the trained angles, so neither pays for a last measurement.
"""

import itertools
import warnings
from typing import Any, NamedTuple

import numpy as np
import pennylane as qp
import scipy.optimize
from common import Table, run_tables

import pl_gev
from pl_gev._ansatz.column import Column
from pl_gev._ansatz.user import as_unitary
from pl_gev._closed_forms.base import ClosedForm
from pl_gev._problems.marks import FIRST_COLUMN

SEEDS, PILOT, GOAL = (0, 1, 2), 100, 1e-2
BUDGETS = [int(10 ** (half / 2)) for half in range(12, 25)]


class Chain(NamedTuple):
    """An Ising chain in random transverse and longitudinal fields. Two settings measure it."""

    qubits: int
    settings: list[Any]

    @classmethod
    def draw(cls, qubits: int, seed: int) -> "Chain":
        x, z = np.random.default_rng(seed).uniform([[0.8], [0.1]], [[1.2], [0.3]], (2, qubits))
        bonds = [-qp.Z(j) @ qp.Z(j + 1) for j in range(qubits - 1)]
        along = qp.sum(*bonds, *(-z[j] * qp.Z(j) for j in range(qubits)))
        return cls(qubits, [along, qp.sum(*(-x[j] * qp.X(j) for j in range(qubits)))])

    @property
    def matrices(self) -> list[np.ndarray]:
        return [qp.matrix(part, wire_order=range(self.qubits)) for part in self.settings]

    def error(self, levels: Any) -> float:
        lowest = np.linalg.eigvalsh(sum(self.matrices))[:2]
        return float(np.abs(np.sort(np.real(levels)) - lowest).max())


def real_layers(qubits: int, layers: int) -> Any:
    def gates(weights: np.ndarray, wires: list[int]) -> None:
        for depth, layer in enumerate(weights):
            for wire in wires[:-1] * bool(depth):
                qp.CNOT([wire, wire + 1])
            qp.AngleEmbedding(layer, wires, rotation="Y")

    return as_unitary(pl_gev.Ansatz(gates, (layers, qubits)), qubits, None)


def vqd(chain: Chain, ansatz: Any, beta: float, seed: int, *noise: float) -> tuple[float, int]:
    """The error and the circuits: by BFGS, or with ``noise`` (shots, step size, steps) by Adam."""
    rng, form, parts = np.random.default_rng(seed), ClosedForm(ansatz, FIRST_COLUMN), chain.matrices
    count, found, circuits = int(np.prod(ansatz.shape)), [], 0
    shifts = np.pi / 2 * np.concatenate([np.zeros((1, count)), np.eye(count), -np.eye(count)])
    steps = int(noise[2]) if noise else 0
    shots = noise and max(1, noise[0] // (steps * len(shifts) * (2 * len(parts) + 1)))

    def states(flat: np.ndarray) -> np.ndarray:
        return form.columns(flat.reshape(-1, *ansatz.shape), 1)[..., 0]

    def cost(flat: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal circuits
        psi, total = states(flat + shifts), 0
        for images in [psi @ part.T for part in parts] + [
            beta * np.outer(psi @ f.conj(), f) for f in found
        ]:
            mean = (psi.conj() * images).sum(axis=1).real
            spread = np.sqrt(np.abs((np.abs(images) ** 2).sum(axis=1) - mean**2))
            total += rng.normal(mean, spread / np.sqrt(shots)) if shots else mean
            circuits += len(psi)
        return total[0], (total[1 : count + 1] - total[count + 1 :]) / 2

    for _ in range(2):
        angles = ansatz.random_angles(1, rng).ravel()
        if noise:
            first = second = np.zeros(count)
            for step in range(1, steps + 1):
                slope = cost(angles)[1]
                first, second = 0.8 * first + 0.2 * slope, 0.99 * second + 0.01 * slope**2
                rate = noise[1] * (1 - step / (steps + 1))
                angles = angles - rate * first / (np.sqrt(second / (1 - 0.99**step)) + 1e-8)
        else:
            angles = scipy.optimize.minimize(cost, angles, jac=True, options={"gtol": 1e-4}).x
        found.append(states(angles)[0])
    return chain.error([np.vdot(psi, sum(parts) @ psi) for psi in found]), circuits


def schur(chain: Chain, seed: int, layers: int, **options: Any) -> pl_gev.Result:
    return pl_gev.solve(
        qp.sum(*chain.settings),
        k=2,
        circuit="expval",
        ansatz=real_layers(chain.qubits, layers),
        device="model",
        restarts=0,
        seed=seed,
        throw=False,
        **options,
    )


def error_of_angles(chain: Chain, result: pl_gev.Result) -> float:
    return chain.error((result.Z.conj() * (sum(chain.matrices) @ result.Z)).sum(axis=0))


def fewest_shots(error_at: Any, budgets: list[int]) -> str:
    """The first budget at which the median error meets the goal."""
    for budget in budgets:
        met: list[bool] = []
        while 2 * max(met.count(True), met.count(False)) < len(SEEDS):
            met.append(bool(error_at(budget, SEEDS[len(met)]) <= GOAL))
        if met[-1]:
            return f"{budget:.0e}" + " or fewer" * (budget == budgets[0])
    return f"over {budgets[-1]:.0e}"


def cnots(ansatz: Any) -> int:
    return sum(gate.name == "CNOT" for gate in ansatz.gates)


def our_row(qubits: int) -> Table:
    chains = {seed: Chain.draw(qubits, seed) for seed in (*SEEDS, PILOT)}

    def exact(seed: int, layers: int) -> tuple[float, int]:
        result = schur(chains[seed], seed, layers, gradient="two-term", tol=1e-6)
        # One simulated state serves both settings, which a device measures apart.
        return chains[seed].error(result.eigenvalues), 2 * result.cost.circuits

    def sampled(budget: int, seed: int, layers: int) -> float:
        return error_of_angles(chains[seed], schur(chains[seed], seed, layers, max_shots=budget))

    pilots = {layers: exact(PILOT, layers) for layers in (2 * qubits, 3 * qubits, 4 * qubits)}
    deep = min(pilots, key=lambda layers: (max(pilots[layers][0], 1e-6), pilots[layers][1]))
    error, circuits = np.median([exact(seed, deep) for seed in SEEDS], axis=0)
    shallow = min(
        (qubits, 2 * qubits), key=lambda layers: sampled(10 ** (qubits + 4), PILOT, layers)
    )
    shots = fewest_shots(lambda budget, seed: sampled(budget, seed, shallow), BUDGETS[qubits - 2 :])
    gates = 1 + cnots(real_layers(qubits, deep))
    yield [str(qubits), "pl_gev", f"{error:.0e}", f"{circuits:,.0f}", f"{gates:,}", shots]


def vqd_row(qubits: int) -> Table:
    chains = {seed: Chain.draw(qubits, seed) for seed in (*SEEDS, PILOT)}
    ansatze = [
        Column(2**qubits),
        *(real_layers(qubits, n) for n in (qubits - 1, qubits, 2 * qubits, 3 * qubits)),
    ]
    pilots = [
        (*vqd(chains[PILOT], a, b, PILOT), i, b) for i, a in enumerate(ansatze) for b in (3, 8)
    ]
    _, _, best, beta = min(pilots, key=lambda pilot: (max(pilot[0], 1e-6), pilot[1]))
    error, circuits = np.median([vqd(chains[s], ansatze[best], beta, s) for s in SEEDS], axis=0)
    ansatz, beta, *pace = min(
        itertools.product(ansatze[2:4], (3, 8), (0.15, 0.4), (100, 400)),
        key=lambda n: vqd(chains[PILOT], *n[:2], PILOT, 10 ** (qubits + 3), *n[2:])[0],
    )
    shots = fewest_shots(lambda b, s: vqd(chains[s], ansatz, beta, s, b, *pace)[0], BUDGETS)
    gates = f"{cnots(ansatze[best]):,}, and {2 * cnots(ansatze[best]):,} for an overlap"
    yield [
        str(qubits),
        "VQD",
        f"{error:.0e}",
        f"{circuits:,.0f}",
        gates,
        shots,
    ]


def lowest_two() -> Table:
    """Medians over three chains."""
    yield ["Qubits", "Method", "Error", "Circuits", "Two-qubit gates", "Shots to reach 1e-2"]
    for qubits in (4, 6):
        yield from itertools.chain(our_row(qubits), vqd_row(qubits))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    run_tables(lowest_two)
