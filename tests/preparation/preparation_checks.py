"""Simulators that know nothing of how the gates were found, and Hamiltonians to prepare."""

from collections import defaultdict
from functools import lru_cache

import numpy as np
import pennylane as qp

NAMES = {"CNOT", "RX", "RY", "RZ", "PauliX", "Hadamard"}


def cnots(gates):
    return sum(gate.name == "CNOT" for gate in gates)


def random_amplitudes(seed, *shape):
    rng = np.random.default_rng(seed)
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def distance(found, wanted):
    """How far a unit vector is from another vector's direction, whatever the global phase."""
    wanted = np.ravel(wanted) / np.linalg.norm(wanted)
    overlap = np.vdot(wanted, found)
    return np.linalg.norm(found / np.linalg.norm(found) - wanted * np.exp(1j * np.angle(overlap)))


def error(gates, wanted):
    """The distance from ``wanted`` of the state that lightning.qubit makes of the gates."""
    assert {gate.name for gate in gates} <= NAMES
    operations = [
        getattr(qp, name)(*([] if angle is None else [angle]), wires=qubits)
        for name, qubits, angle, _ in gates
    ]
    device = qp.device("lightning.qubit", wires=np.size(wanted).bit_length() - 1)
    return distance(device.execute(qp.tape.QuantumScript(operations, [qp.state()])), wanted)


@lru_cache(maxsize=64)
def _matrix(name, angle):
    return getattr(qp, name).compute_matrix(*([] if angle is None else [angle])).tolist()


def wide_error(gates, indices, amplitudes, qubits):
    """The same for a sparse state of any width, simulated as a dictionary."""
    state = {0: 1.0}
    for name, wires, angle, _ in gates:
        bit = 1 << (qubits - 1 - wires[-1])
        if name == "CNOT":
            control = 1 << (qubits - 1 - wires[0])
            state = {k ^ bit if k & control else k: value for k, value in state.items()}
            continue
        matrix, following = _matrix(name, angle), defaultdict(complex)
        for k, value in state.items():
            following[k & ~bit] += matrix[0][bool(k & bit)] * value
            following[k | bit] += matrix[1][bool(k & bit)] * value
        state = {k: value for k, value in following.items() if abs(value) > 1e-15}
    wanted = dict(zip(indices, amplitudes, strict=True))
    keys = sorted({*state, *wanted})
    return distance(np.array([state.get(k, 0) for k in keys]), [wanted.get(k, 0) for k in keys])


def word(n, letters):
    return "".join(letters.get(site, "I") for site in range(n))


def hatano_nelson(n):
    """Fermions on an open chain that hop more readily one way, as {word: coefficient}."""
    energies = random_amplitudes(n, n)
    terms = {word(n, {}): energies.sum() / 2}
    terms |= {word(n, {j: "Z"}): -energies[j] / 2 for j in range(n)}
    for j in range(n - 1):
        for (a, b), value in {"XX": 0.5, "YY": 0.5, "XY": 0.15j, "YX": -0.15j}.items():
            terms[word(n, {j: a, j + 1: b})] = value
    return terms


def yang_lee(n):
    terms = {}
    for j in range(n):
        terms[word(n, {j: "Z"})] = terms[word(n, {j: "X", (j + 1) % n: "X"})] = -0.5
        terms[word(n, {j: "X"})] = -0.2j
    return terms


def read_terms(path):
    lines = (line.split() for line in path.read_text().splitlines())
    return {letters: complex(value) for letters, value in lines}


def masks(terms):
    """The x, z and amplitudes of {word: coefficient}."""
    x = [int("".join("01"[letter in "XY"] for letter in letters), 2) for letters in terms]
    z = [int("".join("01"[letter in "YZ"] for letter in letters), 2) for letters in terms]
    return x, z, [value * 1j ** letters.count("Y") for letters, value in terms.items()]


def matrix_of(terms):
    words = [qp.pauli.string_to_pauli_word(letters) for letters in terms]
    return qp.matrix(qp.dot(list(terms.values()), words), wire_order=range(len(next(iter(terms)))))
