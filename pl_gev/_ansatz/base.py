"""What every ansatz provides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pl_gev._kinds import Kind


class Rotations(NamedTuple):
    """Successive rotations of one qubit: (axis, index into one side's flattened angles)."""

    qubit: int
    turns: tuple[tuple[str, int], ...]


class Cnot(NamedTuple):
    control: int
    target: int


class Linearization(NamedTuple):
    """The marked amplitudes near some angles: ``residual + step @ jacobian``."""

    residual: np.ndarray
    jacobian: np.ndarray
    #: The angles after a step.
    move: Callable[[np.ndarray], np.ndarray]


def qubits_for(size: int) -> int:
    return max(1, (size - 1).bit_length())


class Ansatz(ABC):
    """A unitary on ``qubits`` qubits in which each angle drives one Pauli rotation.

    That keeps the paper's shift rules exact. The closed forms take ``params`` of shape
    ``(..., sides, *shape)`` and ``matrices`` of shape ``(..., k, N, N)``, and broadcast.
    """

    qubits: int
    shape: tuple[int, ...]
    #: How many times the gates pass over each qubit.
    layers: int
    #: Whether the loss covers the first column alone, not the whole lower triangle.
    first_column: bool

    @property
    @abstractmethod
    def gates(self) -> tuple[Rotations | Cnot, ...]:
        """The gates in time order."""

    @abstractmethod
    def random_angles(self, sides: int, rng: np.random.Generator) -> np.ndarray: ...

    @abstractmethod
    def loss(self, kind: Kind, matrices: np.ndarray, params: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def loss_and_gradient(
        self, kind: Kind, matrices: np.ndarray, params: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]: ...

    @abstractmethod
    def linearize(self, kind: Kind, matrices: np.ndarray, params: np.ndarray) -> Linearization: ...

    @abstractmethod
    def unitary(self, angles: np.ndarray) -> np.ndarray:
        """The matrix of the gates, for angles of shape ``(..., *shape)``."""

    def project(self, angles: np.ndarray) -> np.ndarray:
        """The nearest angles, or direction, that training may use."""
        return angles

    @cached_property
    def conjugation(self) -> np.ndarray:
        """Signs on the angles that conjugate the unitary: RZ flips, and the rest is real."""
        signs = np.ones(self.shape)
        for gate in self.gates:
            if isinstance(gate, Rotations):
                signs.flat[[index for axis, index in gate.turns if axis == "Z"]] = -1
        return signs

    def untie(self, kind: Kind, params: np.ndarray) -> np.ndarray:
        """The left and right angles of one ``params``, as a pencil would have them."""
        return np.stack([params[0] * kind.left_signs(self.conjugation), params[-1]])
