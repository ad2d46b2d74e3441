"""The deflation ansatz: 2(N - 1) angles that reach any first column.

Qubit j gets an RY and an RZ whose angles depend on the qubits before it, as in Möttönen's state
preparation. The amplitudes of the first column then form a binary tree: each node splits its
weight by one angle. The gates are plain rotations between CNOTs, and the node angles are a
Walsh transform of theirs.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
import scipy.linalg

from pl_gev._ansatz.base import Unitary
from pl_gev._base.arrays import qubits_for
from pl_gev._base.gate import Gate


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


@dataclass
class Column(Unitary):
    """Angles of shape (2, N - 1): the RY angles, then the RZ angles."""

    #: The rows before padding.
    size: int

    def __post_init__(self) -> None:
        self.qubits = qubits_for(self.size)
        self.shape = (2, 2**self.qubits - 1)
        self.tree = tree = _tree(self.qubits)
        # A node whose second branch is all padding stays at zero, so the column never leaks there.
        self.free = np.unique(tree.node[:, : self.size][tree.branch[:, : self.size]])

    @cached_property
    def gates(self) -> tuple[Gate, ...]:
        gates = []
        for qubit in range(self.qubits):
            first = 2**qubit - 1
            for name, offset, order in (("RY", first, 1), ("RZ", first + self.shape[1], -1)):
                walk = [Gate(name, (qubit,), parameter=offset)]
                for step in range(1, 2**qubit):
                    changed_bit = (step & -step).bit_length()
                    walk.append(Gate("CNOT", (qubit - changed_bit, qubit)))
                    walk.append(Gate(name, (qubit,), parameter=offset + step))
                gates += walk[::order]  # walking back saves the CNOTs that would close both walks
        return tuple(gates)

    def random_angles(self, sides: int, rng: np.random.Generator) -> np.ndarray:
        real, imaginary = rng.normal(size=(2, sides, self.size))
        return self.angles_of(real + 1j * imaginary)

    def project(self, weights: np.ndarray) -> np.ndarray:
        if len(self.free) == self.shape[1]:
            return weights
        nodes = weights[..., 0, :] @ self.tree.to_nodes[:, self.free]
        return np.stack([nodes @ self.tree.from_nodes[self.free], weights[..., 1, :]], axis=-2)

    def angles_of(self, columns: np.ndarray) -> np.ndarray:
        """Angles whose first column points along each row of ``columns``."""
        padded = np.zeros((len(columns), 2**self.qubits), dtype=complex)
        padded[:, : self.size] = columns
        lengths, nodes = np.abs(padded), []
        for _ in range(self.qubits):
            low, high = lengths[:, ::2], lengths[:, 1::2]
            nodes.append(2 * np.arctan2(high, low))
            lengths = np.hypot(low, high)
        splits = np.concatenate(nodes[::-1], axis=1) @ self.tree.from_nodes
        phases = np.angle(padded) @ self.tree.to_phases.T * (4 / 2**self.qubits)
        return np.stack([splits, phases], axis=1)


class Leaning(Column):
    """The same gates, with random starts whose first columns lie about ``centre``."""

    def __init__(self, centre: np.ndarray, spread: np.ndarray | float) -> None:
        super().__init__(centre.shape[-1])
        self._centre, self._spread = centre, spread

    def random_angles(self, sides: int, rng: np.random.Generator) -> np.ndarray:
        real, imaginary = rng.normal(size=(2, sides, self.size))
        return self.angles_of(self._centre + self._spread * (real + 1j * imaginary))
