"""The paper's ansatz: layers of one Rot per qubit, each followed by a chain of CNOTs."""

from __future__ import annotations

import math
from functools import cache, cached_property

import numpy as np

from pl_gev._ansatz.base import Ansatz, Cnot, Linearization, Rotations
from pl_gev._arrays import dagger
from pl_gev._kinds import Kind

_PAULIS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def default_layers(qubits: int) -> int:
    """Enough layers to reach a general unitary, with a margin that removes false minima.

    The first layer has 3n independent angles. Each further one adds only 3n - 2, because RZ on
    the first qubit and RX on the last commute with the CNOT chain. SU(N) needs N² - 1.
    """
    fewest = 1 + math.ceil((4**qubits - 1 - 3 * qubits) / (3 * qubits - 2))
    return math.ceil(1.4 * fewest)


class LayeredAnsatz(Ansatz):
    first_column = False

    def __init__(self, qubits: int, layers: int) -> None:
        self.qubits = qubits
        self.layers = layers
        self.shape = (layers, qubits, 3)
        self._below = np.tri(2**qubits, k=-1, dtype=bool)

    @cached_property
    def gates(self) -> tuple[Rotations | Cnot, ...]:
        gates: list[Rotations | Cnot] = []
        for layer in np.arange(math.prod(self.shape)).reshape(self.shape).tolist():
            gates += [
                Rotations(j, tuple(zip("ZYZ", at, strict=True))) for j, at in enumerate(layer)
            ]
            gates += [Cnot(j, j + 1) for j in range(self.qubits - 1)]
        return tuple(gates)

    def random_angles(self, sides: int, rng: np.random.Generator) -> np.ndarray:
        return rng.uniform(-np.pi, np.pi, (sides, *self.shape))

    def unitary(self, angles: np.ndarray) -> np.ndarray:
        return self._partial_products(angles)[-1]

    def loss(self, kind: Kind, matrices: np.ndarray, params: np.ndarray) -> np.ndarray:
        return _weight(kind.transform(matrices, self.unitary(params)) * self._below)

    def loss_and_gradient(
        self, kind: Kind, matrices: np.ndarray, params: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        products = self._partial_products(params)
        factors = kind.transform(matrices, products[-1])
        marked = factors * self._below
        # With Ω = U†dU, the loss changes by 2 Re tr(pull Ω) on each side.
        pull = kind.per_side(
            (marked @ dagger(factors)).sum(axis=-3), (dagger(marked) @ factors).sum(axis=-3)
        )
        before = np.moveaxis(products[:-1], 0, -3)
        seen_by_layer = before @ pull[..., None, :, :] @ dagger(before)
        # tr(Xσ) is the sum of X times the conjugate of σ, entry by entry.
        paulis = _pauli_table(self.qubits).reshape(3 * self.qubits, -1)
        torques = (seen_by_layer.reshape(-1, paulis.shape[1]) @ paulis.conj().T).imag
        torques = torques.reshape(*seen_by_layer.shape[:-2], self.qubits, 3)
        return _weight(marked), np.einsum("...ap,...p->...a", _axes(params), torques)

    def linearize(self, kind: Kind, matrices: np.ndarray, params: np.ndarray) -> Linearization:
        products = self._partial_products(params)
        factors = kind.transform(matrices, products[-1])
        size = factors.shape[-1]
        before = np.moveaxis(products[:-1], 0, 1)[:, :, None, None]
        generators = np.einsum("smjap,jpkl->smjakl", _axes(params), _pauli_table(self.qubits))
        spins = (-0.5j * dagger(before) @ generators @ before).reshape(len(params), -1, size, size)
        q_spin, z_spin = kind.schur_vectors(spins.swapaxes(0, 1))
        jacobian = kind.jacobian(
            (dagger(q_spin)[:, None] @ factors)[..., self._below],
            (factors @ z_spin[:, None])[..., self._below],
        )
        return Linearization(
            factors[:, self._below].ravel(),
            jacobian.reshape(params.size, -1),
            lambda step: params + step.reshape(params.shape),
        )

    def _partial_products(self, angles: np.ndarray) -> np.ndarray:
        """The unitary after 0, 1, ..., M layers, on a new first axis."""
        rotations = _rot(np.moveaxis(angles, -3, 0))
        layers = rotations[..., 0, :, :]
        for qubit in range(1, self.qubits):
            size = 2 ** (qubit + 1)
            pairs = layers[..., :, None, :, None] * rotations[..., qubit, None, :, None, :]
            layers = pairs.reshape(*layers.shape[:-2], size, size)
        rows = np.arange(2**self.qubits)
        layers = layers[..., rows ^ (rows >> 1), :]  # the CNOT chain decodes a Gray code
        products = np.empty((self.layers + 1, *layers.shape[1:]), dtype=complex)
        products[0] = np.eye(len(rows))
        for index, layer in enumerate(layers):
            np.matmul(layer, products[index], out=products[index + 1])
        return products


def _weight(marked: np.ndarray) -> np.ndarray:
    return (marked.real**2 + marked.imag**2).sum(axis=(-3, -2, -1))


def _rot(angles: np.ndarray) -> np.ndarray:
    phi, theta, omega = angles[..., 0] / 2, angles[..., 1] / 2, angles[..., 2] / 2
    matrices = np.empty((*phi.shape, 2, 2), dtype=complex)
    matrices[..., 1, 1] = np.exp(1j * (phi + omega)) * np.cos(theta)
    matrices[..., 1, 0] = np.exp(1j * (omega - phi)) * np.sin(theta)
    matrices[..., 0, 0] = matrices[..., 1, 1].conj()
    matrices[..., 0, 1] = -matrices[..., 1, 0].conj()
    return matrices


def _axes(angles: np.ndarray) -> np.ndarray:
    """The Bloch axis about which each angle of a Rot turns, seen from before the gate."""
    cos, sin = np.cos(angles[..., :2]), np.sin(angles[..., :2])
    axes = np.zeros((*angles.shape, 3))
    axes[..., 0, 2] = 1
    axes[..., 1, 0], axes[..., 1, 1] = sin[..., 0], cos[..., 0]
    axes[..., 2, 0], axes[..., 2, 1] = -sin[..., 1] * cos[..., 0], sin[..., 1] * sin[..., 0]
    axes[..., 2, 2] = cos[..., 1]
    return axes


@cache
def _pauli_table(qubits: int) -> np.ndarray:
    """X, Y and Z on each qubit, with shape (qubits, 3, N, N)."""
    return np.array(
        [
            [
                np.kron(np.kron(np.eye(2**j), pauli), np.eye(2 ** (qubits - 1 - j)))
                for pauli in _PAULIS
            ]
            for j in range(qubits)
        ]
    )
