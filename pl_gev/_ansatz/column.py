"""The deflation ansatz: 2(N - 1) angles that reach any first column.

Qubit j gets an RY and an RZ whose angles depend on the qubits before it, as in Möttönen's state
preparation. The amplitudes of the first column then form a binary tree: each node splits its
weight by one angle. The gates are plain rotations between CNOTs, and the node angles are a
Walsh transform of theirs.
"""

from __future__ import annotations

from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
import scipy.linalg

from pl_gev._ansatz.base import Ansatz, Cnot, Linearization, Rotations, qubits_for
from pl_gev._arrays import dagger
from pl_gev._kinds import Kind


class _Tree(NamedTuple):
    #: For each level and leaf: the node above the leaf, and the branch taken there.
    node: np.ndarray
    branch: np.ndarray
    #: Node angles are ``gate angles @ to_nodes``, and leaf phases are ``RZ angles @ to_phases``.
    to_nodes: np.ndarray
    from_nodes: np.ndarray
    to_phases: np.ndarray


@cache
def _tree(qubits: int) -> _Tree:
    leaves, levels = np.arange(2**qubits), np.arange(qubits)[:, None]
    node = 2**levels - 1 + (leaves >> (qubits - levels))
    branch = (leaves >> (qubits - 1 - levels)) & 1
    walsh = [scipy.linalg.hadamard(2**j)[_gray(np.arange(2**j))] for j in range(qubits)]
    to_nodes = scipy.linalg.block_diag(*walsh).astype(float)
    halves = np.zeros((len(leaves) - 1, len(leaves)))
    halves[node, leaves] = branch - 0.5
    from_nodes = to_nodes.T / (to_nodes**2).sum(axis=1)
    return _Tree(node, branch.astype(bool), to_nodes, from_nodes, to_nodes @ halves)


def _gray(index: np.ndarray) -> np.ndarray:
    return index ^ (index >> 1)


class ColumnAnsatz(Ansatz):
    """Angles of shape (2, N - 1): the RY angles, then the RZ angles."""

    first_column = True
    layers = 1

    def __init__(self, size: int) -> None:
        self.size = size
        self.qubits = qubits_for(size)
        self.shape = (2, 2**self.qubits - 1)
        self._tree = _tree(self.qubits)
        # A node whose second branch is all padding stays at zero, so the column never leaks there.
        self._free = np.unique(self._tree.node[:, :size][self._tree.branch[:, :size]])

    @cached_property
    def gates(self) -> tuple[Rotations | Cnot, ...]:
        gates: list[Rotations | Cnot] = []
        for qubit in range(self.qubits):
            first = 2**qubit - 1
            for axis, offset, order in (("Y", first, 1), ("Z", first + self.shape[1], -1)):
                walk: list[Rotations | Cnot] = [Rotations(qubit, ((axis, offset),))]
                for step in range(1, 2**qubit):
                    changed_bit = (step & -step).bit_length()
                    walk.append(Cnot(qubit - changed_bit, qubit))
                    walk.append(Rotations(qubit, ((axis, offset + step),)))
                gates += walk[::order]  # walking back saves the CNOTs that would close both walks
        return tuple(gates)

    def random_angles(self, sides: int, rng: np.random.Generator) -> np.ndarray:
        real, imaginary = rng.normal(size=(2, sides, self.size))
        return self._angles_of(real + 1j * imaginary)

    def project(self, angles: np.ndarray) -> np.ndarray:
        if len(self._free) == self.shape[1]:
            return angles
        nodes = angles[..., 0, :] @ self._tree.to_nodes[:, self._free]
        return np.stack([nodes @ self._tree.from_nodes[self._free], angles[..., 1, :]], axis=-2)

    def column(self, angles: np.ndarray) -> np.ndarray:
        """The unitary's first column, with shape (..., N, 1)."""
        splits, _, phases = self._splits(angles)
        return (splits.prod(axis=-2) * phases)[..., None]

    def unitary(self, angles: np.ndarray) -> np.ndarray:
        size, batch = 2**self.qubits, angles.shape[:-2]
        matrix = np.broadcast_to(np.eye(size, dtype=complex), (*batch, size, size))
        for qubit in range(self.qubits):
            nodes = angles @ self._tree.to_nodes[:, 2**qubit - 1 : 2 ** (qubit + 1) - 1] / 2
            cos, sin = np.cos(nodes[..., 0, :, None]), np.sin(nodes[..., 0, :, None])
            phase = np.exp(1j * nodes[..., 1, :, None])
            low, high = np.moveaxis(matrix.reshape(*batch, 2**qubit, 2, -1), -2, 0)
            turned = [(cos * low - sin * high) / phase, (sin * low + cos * high) * phase]
            matrix = np.stack(turned, axis=-2).reshape(*batch, size, size)
        return matrix

    def loss(self, kind: Kind, matrices: np.ndarray, params: np.ndarray) -> np.ndarray:
        residual, _ = _leftover(matrices, *kind.schur_vectors(self.column(params)))
        return (np.abs(residual) ** 2).sum(axis=(-3, -2, -1))

    def loss_and_gradient(
        self, kind: Kind, matrices: np.ndarray, params: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        columns, by_node = self._column_and_slopes(params)
        residual, diagonal = _leftover(matrices, *kind.schur_vectors(columns))
        # The loss changes by 2 Re(pull† d column) on each side.
        pull = kind.per_side(
            -(residual * diagonal.conj()).sum(axis=-3), (dagger(matrices) @ residual).sum(axis=-3)
        )
        for_nodes = 2 * (dagger(pull) @ by_node).real
        for_phases = 2 * (1j * pull.conj() * columns).real.swapaxes(-1, -2)
        gradient = [for_nodes @ self._tree.to_nodes.T, for_phases @ self._tree.to_phases.T]
        return (np.abs(residual) ** 2).sum(axis=(-3, -2, -1)), np.concatenate(gradient, axis=-2)

    def linearize(self, kind: Kind, matrices: np.ndarray, params: np.ndarray) -> Linearization:
        """Linearize in the node angles and leaf phases, scaled to move the column at unit speed.

        These directions are orthogonal, so steps are measured in the natural metric. A step then
        follows the great circle it starts on. A straight line in the angles would bend out of the
        narrow valleys of graded and nearly defective matrices, and stall there.
        """
        size = self.size
        matrices = matrices[:, :size, :size]
        columns, by_node = self._column_and_slopes(params)
        columns = columns[:, :size]
        frames = np.concatenate(
            [by_node[:, :size, self._free], 1j * columns * np.eye(size)], axis=2
        )
        frames /= np.maximum(np.linalg.norm(frames, axis=1, keepdims=True), 1e-150)
        (q, z), (q_frame, z_frame) = kind.schur_vectors(columns), kind.schur_vectors(frames)
        residual, diagonal = _leftover(matrices, q, z)
        through_z = matrices @ z_frame
        through_z -= q @ (dagger(q) @ through_z)
        through_q = -diagonal * q_frame - q @ ((matrices @ z).swapaxes(1, 2) @ q_frame.conj())
        directions = frames.shape[2]
        return Linearization(
            residual.ravel(),
            kind.jacobian(through_q.reshape(-1, directions).T, through_z.reshape(-1, directions).T),
            lambda step: self._angles_of(
                (columns + frames @ step.reshape(-1, directions, 1))[..., 0]
            ),
        )

    def _splits(self, angles: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each leaf's factor at each level, that factor's derivative, and the leaf's phase."""
        tree = self._tree
        halves = angles[..., 0, :] @ tree.to_nodes / 2
        cos, sin = np.cos(halves)[..., tree.node], np.sin(halves)[..., tree.node]
        phases = np.exp(1j * (angles[..., 1, :] @ tree.to_phases))
        return np.where(tree.branch, sin, cos), np.where(tree.branch, cos, -sin) / 2, phases

    def _column_and_slopes(self, angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first column, and its derivative by each node angle."""
        splits, slopes, phases = self._splits(angles)
        own_level = np.eye(self.qubits, dtype=bool)[:, :, None]
        by_level = np.where(own_level, slopes[..., None, :, :], splits[..., None, :, :]).prod(-2)
        by_node = np.zeros((*phases.shape, self.shape[1]), dtype=complex)
        by_node[..., np.arange(2**self.qubits), self._tree.node] = by_level * phases[..., None, :]
        return (splits.prod(axis=-2) * phases)[..., None], by_node

    def _angles_of(self, columns: np.ndarray) -> np.ndarray:
        """Angles whose first column points along each row of ``columns``."""
        padded = np.zeros((len(columns), 2**self.qubits), dtype=complex)
        padded[:, : self.size] = columns
        lengths, nodes = np.abs(padded), []
        for _ in range(self.qubits):
            low, high = lengths[:, ::2], lengths[:, 1::2]
            nodes.append(2 * np.arctan2(high, low))
            lengths = np.hypot(low, high)
        splits = np.concatenate(nodes[::-1], axis=1) @ self._tree.from_nodes
        phases = np.angle(padded) @ self._tree.to_phases.T * (4 / 2**self.qubits)
        return np.stack([splits, phases], axis=1)


def _leftover(matrices: np.ndarray, q: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The part of each Mz outside q, whose norm is that of the marked entries, and q†Mz."""
    q, images = q[..., None, :, :], matrices @ z[..., None, :, :]
    diagonal = dagger(q) @ images
    return images - q * diagonal, diagonal
