"""Matrices as a quantum state."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from pl_gev._ansatz.base import Unitary
from pl_gev._ansatz.layered import Layered, resolve_layers
from pl_gev._base.arrays import divide, norm, qubits_for, unit_norms
from pl_gev._base.gate import Gate
from pl_gev._problems.kinds import Kind, kind_of
from pl_gev._problems.marks import TRIANGLE, Marks
from pl_gev._problems.operators import Terms

# Below this share of the mean weight, the top-left entry would let too few shots through.
WEAK_REFERENCE = 0.01


class Encoding:
    """Σ (a_ij |0> + b_ij |1>) |i> |j>: a whole problem, or one stage of a result.

    Circuits read the properties alone, so a subclass that has gates of its own need never form
    ``matrices``.
    """

    #: The amplitudes, with shape (1, N, N) or (2, N, N), N = 2**n, and unit norm.
    matrices: np.ndarray
    #: The rows before padding.
    size: int

    @property
    def qubits(self) -> int:
        """n, the number of qubits that index a row or a column."""
        return qubits_for(self.matrices.shape[-1])

    @cached_property
    def reference(self) -> tuple[int, int]:
        """The entry against which the paper's circuit weighs the loss."""
        weights = (np.abs(self.matrices) ** 2).sum(axis=0)
        if weights[0, 0] >= WEAK_REFERENCE * weights.mean():
            return 0, 0
        return divmod(int(weights.argmax()), len(weights))

    @property
    def _reference_weight(self) -> float:
        return float((np.abs(self.matrices[:, *self.reference]) ** 2).sum())

    @property
    def _kind(self) -> Kind:
        return kind_of(len(self.matrices))

    @property
    def _gates(self) -> Sequence[Gate] | None:
        """The gates that prepare the state, or None to hand its amplitudes to the device."""
        return None

    @property
    def _scales(self) -> Any:
        """The factor, or one for each of ``matrices``, that gives the user's units."""
        raise NotImplementedError

    @property
    def _pauli_sums(self) -> list[Terms] | None:
        """A, and B if there is one, in the user's units; None if they came as matrices."""
        return None

    @property
    def _ancillas(self) -> int:
        """Further wires of ``_gates``. The state is prepared only where they all read 0."""
        return 0

    @property
    def _success(self) -> float:
        """The chance that they do."""
        return 1.0

    def _defaults(self, layers: int | None) -> tuple[Unitary, Marks]:
        """The ansatz and the marked entries that go with it, unless others are asked for."""
        return Layered(self.qubits, resolve_layers(layers, self.qubits)), TRIANGLE


def pad_with_zeros(matrices: np.ndarray) -> np.ndarray:
    sides, size, _ = matrices.shape
    padded = np.zeros((sides, *[2 ** qubits_for(size)] * 2), dtype=complex)
    padded[:, :size, :size] = matrices
    return padded


def as_amplitudes(matrices: np.ndarray) -> tuple[np.ndarray, float]:
    """Divide by the joint norm, and return that norm too."""
    scale = norm(matrices)
    if scale == 0:
        # No state has zero norm. Every basis triangularises zero, so any stand-in will do.
        matrices = matrices + np.eye(matrices.shape[-1])
    amplitudes = divide(matrices, scale or norm(matrices))
    amplitudes.flags.writeable = False
    return amplitudes, scale


def as_equal_amplitudes(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give each matrix the same norm and empty padding, and return the scale of each too."""
    units, norms = unit_norms(matrices)
    amplitudes, joint_norm = as_amplitudes(pad_with_zeros(units))
    return amplitudes, norms * joint_norm
