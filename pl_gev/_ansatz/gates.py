"""The gates that an ansatz is made of, under PennyLane's names.

Each is real, or a rotation about a real or an imaginary generator, and each fixed one is symmetric.
So signs on the angles are all it takes to conjugate or transpose a circuit of them.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

_X, _Y, _Z = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


@dataclass(frozen=True, eq=False)
class Rotation:
    """exp(-i · angle · rate · generator), for a generator with eigenvalues among -1, 0 and 1."""

    generator: np.ndarray
    rate: float = 0.5

    @property
    def conjugation(self) -> float:
        """The sign on the angle that conjugates the gate."""
        return -1.0 if self.generator.real.any() else 1.0

    @cached_property
    def levels(self) -> set[float]:
        """The eigenvalues of ``rate * generator``, counted from two traces."""
        g = self.generator
        signed, nonzero = np.trace(g).real, np.trace(g @ g).real
        counts = {1: nonzero + signed, -1: nonzero - signed, 0: len(g) - nonzero}
        return {self.rate * level for level, count in counts.items() if count}

    @cached_property
    def spin(self) -> np.ndarray:
        """The gate's derivative by its angle, over the gate itself."""
        return -1j * self.rate * self.generator

    def matrix(self, angles: np.ndarray | float) -> np.ndarray:
        g, turn = self.generator, self.rate * np.asarray(angles)[..., None, None]
        return np.eye(len(g)) + (np.cos(turn) - 1) * (g @ g) - 1j * np.sin(turn) * g


def _between(size: int, states: list[int], pauli: np.ndarray) -> np.ndarray:
    generator = np.zeros((size, size), dtype=complex)
    generator[np.ix_(states, states)] = pauli
    return generator


ROTATIONS = {
    **{f"R{axis}": Rotation(p) for axis, p in zip("XYZ", (_X, _Y, _Z), strict=True)},
    **{
        f"CR{a}": Rotation(_between(4, [2, 3], p)) for a, p in zip("XYZ", (_X, _Y, _Z), strict=True)
    },
    **{f"Ising{a}{a}": Rotation(np.kron(p, p)) for a, p in zip("XYZ", (_X, _Y, _Z), strict=True)},
    "IsingXY": Rotation(_between(4, [1, 2], -_X)),
    "SingleExcitation": Rotation(_between(4, [1, 2], _Y)),
    "DoubleExcitation": Rotation(_between(16, [3, 12], _Y)),
    "PhaseShift": Rotation(np.diag([0, -1]), 1.0),
    "ControlledPhaseShift": Rotation(np.diag([0, 0, 0, -1]), 1.0),
    # No measurement sees it, so circuits leave it out. It keeps Z equal to the user's own matrix.
    "GlobalPhase": Rotation(np.eye(1), 1.0),
}
FIXED = {
    "PauliX": _X,
    "PauliZ": _Z,
    "Hadamard": (_X + _Z) / np.sqrt(2),
    "CNOT": block_diag(np.eye(2), _X),
    "CZ": block_diag(np.eye(2), _Z),
    "SWAP": np.eye(4)[[0, 2, 1, 3]],
    "Toffoli": block_diag(np.eye(6), _X),
}
