"""The deflation ansatz with its first column marked: O(N²) algebra on that column alone."""

from collections.abc import Callable

import numpy as np
import scipy.sparse

from pl_gev._ansatz.column import Column
from pl_gev._base.arrays import dagger, weight
from pl_gev._closed_forms.base import ClosedForm, Linearization
from pl_gev._problems.kinds import Kind

# From this size on, it pays to use the zeros of a frame.
_SPARSE_FROM = 512


class ColumnForm(ClosedForm):
    ansatz: Column

    def column(self, angles: np.ndarray) -> np.ndarray:
        """The unitary's first column, with shape (..., N, 1)."""
        splits, _, phases = self._splits(angles)
        return (splits.prod(axis=-2) * phases)[..., None]

    def columns(self, angles: np.ndarray, count: int) -> np.ndarray:
        """A level of the tree at a time, which is much faster than gate by gate."""
        if count == 1:
            return self.column(angles)
        qubits, batch, tree = self.ansatz.qubits, angles.shape[:-2], self.ansatz.tree
        matrix = np.ones((*batch, 1, 1), dtype=complex)
        for qubit in range(qubits):
            nodes = angles @ tree.to_nodes[:, 2**qubit - 1 : 2 ** (qubit + 1) - 1] / 2
            cos, sin = np.cos(nodes[..., 0, :]), np.sin(nodes[..., 0, :])
            phase = np.exp(1j * nodes[..., 1, :])
            turns = np.stack([cos / phase, -sin / phase, sin * phase, cos * phase], axis=-1)
            # Each row's own rotation adds one bit to the row and one to the column.
            grown = matrix[..., None, :, None] * turns.reshape(*batch, -1, 2, 1, 2)
            needed = -(-count // 2 ** (qubits - qubit - 1))
            matrix = grown.reshape(*batch, 2 ** (qubit + 1), -1)[..., :needed]
        return matrix

    def slopes(self, angles: np.ndarray) -> np.ndarray:
        # Each angle drives one rotation, for which a further turn by π gives twice its derivative.
        return self.unitary(angles + np.pi * np.eye(angles.size).reshape(-1, *angles.shape)) / 2

    def loss(self, kind: Kind, matrices: np.ndarray, params: np.ndarray) -> np.ndarray:
        residual, _ = _leftover(matrices, *kind.schur_vectors(self.column(params)))
        return weight(residual)

    def loss_and_gradient(
        self, kind: Kind, matrices: np.ndarray, params: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        columns, by_node = self._column_and_slopes(params)
        residual, diagonal = _leftover(matrices, *kind.schur_vectors(columns))
        pull = kind.per_side(
            -(residual * diagonal.conj()).sum(axis=-3),
            dagger(dagger(residual) @ matrices).sum(axis=-3),
        )
        return weight(residual), self._gradient(pull, columns, by_node)

    def linearize(self, kind: Kind, matrices: np.ndarray, params: np.ndarray) -> Linearization:
        matrices = matrices[:, : self.ansatz.size, : self.ansatz.size]
        columns, frames, move = self._frames(params)
        (q, z), (q_frame, z_frame) = kind.schur_vectors(columns), kind.schur_vectors(frames)
        residual, diagonal = _leftover(matrices, q, z)
        through_z = _times_frame(matrices, z_frame)
        through_z -= q @ (dagger(q) @ through_z)
        through_q = -diagonal * q_frame - q @ ((matrices @ z).swapaxes(1, 2) @ q_frame.conj())
        directions = frames.shape[2]
        return Linearization(
            residual.ravel(),
            kind.jacobian(through_q.reshape(-1, directions).T, through_z.reshape(-1, directions).T),
            move,
        )

    def _frames(
        self, params: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, Callable[[np.ndarray], np.ndarray]]:
        """The columns, their unit slopes by node angle and leaf phase, and where a step leads.

        These directions are orthogonal, so steps are measured in the natural metric. A step then
        follows the great circle it starts on. A straight line in the angles would bend out of the
        narrow valleys of graded and nearly defective matrices, and stall there.
        """
        size, (columns, by_node) = self.ansatz.size, self._column_and_slopes(params)
        columns, by_node = columns[:, :size], by_node[:, :size, self.ansatz.free]
        frames = np.concatenate([by_node, 1j * columns * np.eye(size)], axis=2)
        frames /= np.maximum(np.linalg.norm(frames, axis=1, keepdims=True), 1e-150)

        def move(step: np.ndarray) -> np.ndarray:
            moved = columns + frames @ step.reshape(len(frames), -1, 1)
            return self.ansatz.angles_of(moved[..., 0])

        return columns, frames, move

    def _gradient(self, pull: np.ndarray, columns: np.ndarray, by_node: np.ndarray) -> np.ndarray:
        """For a loss that changes by 2 Re(pull† d column) on each side."""
        for_nodes, tree = 2 * (dagger(pull) @ by_node).real, self.ansatz.tree
        for_phases = 2 * (1j * pull.conj() * columns).real.swapaxes(-1, -2)
        return np.concatenate([for_nodes @ tree.to_nodes.T, for_phases @ tree.to_phases.T], axis=-2)

    def _splits(self, angles: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each leaf's factor at each level, that factor's derivative, and the leaf's phase."""
        tree = self.ansatz.tree
        halves = angles[..., 0, :] @ tree.to_nodes / 2
        cos, sin = np.cos(halves)[..., tree.node], np.sin(halves)[..., tree.node]
        phases = np.exp(1j * (angles[..., 1, :] @ tree.to_phases))
        return np.where(tree.branch, sin, cos), np.where(tree.branch, cos, -sin) / 2, phases

    def _column_and_slopes(self, angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first column, and its derivative by each node angle."""
        splits, slopes, phases = self._splits(angles)
        own_level = np.eye(self.ansatz.qubits, dtype=bool)[:, :, None]
        by_level = np.where(own_level, slopes[..., None, :, :], splits[..., None, :, :]).prod(-2)
        by_node = np.zeros((*phases.shape, self.ansatz.shape[1]), dtype=complex)
        by_node[..., np.arange(2**self.ansatz.qubits), self.ansatz.tree.node] = (
            by_level * phases[..., None, :]
        )
        return (splits.prod(axis=-2) * phases)[..., None], by_node


def _times_frame(matrices: np.ndarray, frame: np.ndarray) -> np.ndarray:
    if len(frame) < _SPARSE_FROM:
        return matrices @ frame
    sparse = scipy.sparse.csc_array(frame)
    return np.stack([matrix @ sparse for matrix in matrices])


def _leftover(matrices: np.ndarray, q: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The part of each Mz outside q, whose norm is that of the marked entries, and q†Mz."""
    q, images = q[..., None, :, :], matrices @ z[..., None, :, :]
    diagonal = dagger(q) @ images
    return images - q * diagonal, diagonal


class ColumnWeightForm(ColumnForm):
    """With the whole first column marked, the loss is |M z|², for one matrix and one unitary."""

    def loss(self, kind: Kind, matrices: np.ndarray, params: np.ndarray) -> np.ndarray:
        return weight(matrices @ self.column(params))

    def loss_and_gradient(
        self, kind: Kind, matrices: np.ndarray, params: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        columns, by_node = self._column_and_slopes(params)
        images = matrices @ columns
        return weight(images), self._gradient(dagger(dagger(images) @ matrices), columns, by_node)

    def linearize(self, kind: Kind, matrices: np.ndarray, params: np.ndarray) -> Linearization:
        matrices = matrices[:, : self.ansatz.size, : self.ansatz.size]
        columns, frames, move = self._frames(params)
        images = matrices @ columns
        # A step lengthens the column, and returning it to unit length takes that share of the loss.
        bend = float(weight(images))
        return Linearization(images.ravel(), _times_frame(matrices, frames[0])[0].T, move, bend)
