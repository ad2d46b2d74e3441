"""Random Pauli sums with their matrices, and the loss on k columns by dense algebra."""

from functools import reduce

import numpy as np
import pennylane as qp

import pl_gev

PAULIS = {"I": np.eye(2), "X": qp.X(0).matrix(), "Y": qp.Y(0).matrix(), "Z": qp.Z(0).matrix()}


def random_sum(seed, qubits, terms=8, hermitian=False, shift=0.0, letters="IXYZ"):
    """The operator on the wires 0, 1, ..., and its matrix from Kronecker products."""
    rng = np.random.default_rng(seed)
    words = ["I" * qubits, "Z" * qubits, *map("".join, rng.choice([*letters], (terms, qubits)))]
    values = rng.normal(size=len(words)) + 1j * rng.normal(size=len(words)) * (not hermitian)
    values[0] += shift
    operator = qp.dot(values.tolist(), [*map(qp.pauli.string_to_pauli_word, words)])
    matrices = [reduce(np.kron, map(PAULIS.get, word)) for word in words]
    return operator, np.tensordot(values, matrices, 1)


def mixed_gates(weights, wires):
    """Shared and scaled weights, a gate with two frequencies, and a fixed complex one."""
    for wire in wires:
        qp.RY(weights[wire], wire)
        qp.RZ(0.5 * weights[3] + 0.2, wire)
    qp.S(wires[0])
    qp.SingleExcitation(weights[4], wires[:2])
    qp.CNOT(wires[-2:])
    qp.RX(weights[4], wires[-1])


MIXED = pl_gev.Ansatz(mixed_gates, (5,))


def columns(ansatz, weights, qubits, states):
    wires = list(range(qubits))
    return qp.matrix(ansatz.function, wire_order=wires)(weights, wires)[:, states]


def loss_on_columns(matrices, z):
    """The least |AZ - BZM|² over triangular M, beside the matrices' weight; and M's diagonal."""
    az, bz = matrices[0] @ z, matrices[1] @ z if len(matrices) == 2 else z
    fits = [np.linalg.lstsq(bz[:, : j + 1], az[:, j]) for j in range(z.shape[1])]
    residuals = [az[:, j] - bz[:, : j + 1] @ fit[0] for j, fit in enumerate(fits)]
    weight = np.sum(np.abs(residuals) ** 2) / np.sum(np.abs(matrices) ** 2)
    return weight, np.array([fit[0][-1] for fit in fits])


def central_differences(function, params, step=1e-5):
    steps = step * np.eye(params.size).reshape(-1, *params.shape)
    slopes = [(function(params + own) - function(params - own)) / (2 * step) for own in steps]
    return np.reshape(slopes, (*params.shape, *np.shape(slopes[0])))
