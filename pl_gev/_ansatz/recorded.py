"""A user's ansatz as plain data, which can be saved, and used without PennyLane."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pl_gev._ansatz.base import Unitary
from pl_gev._ansatz.gates import FIXED, ROTATIONS
from pl_gev._base.gate import Gate


@dataclass
class Recorded(Unitary):
    qubits: int
    shape: tuple[int, ...]
    #: Each gate's name, qubits, parameter and angle.
    listing: list[list]
    #: For each weight that drives a gate: the weight's index, the gate angle's, and the factor.
    links: list[list]
    #: What each gate angle is when all weights are zero.
    offsets: list[float]
    layers: int = 1
    #: The basis states to which its first gates take |0>, |1>, ..., if the user chose them.
    states: list[list[int]] | None = None

    @classmethod
    def gate_by_gate(cls, ansatz: Unitary) -> "Recorded":
        """The same gates, each with a weight of its own."""
        listing = [[g.name, list(g.qubits), g.parameter, g.angle] for g in ansatz.gates]
        count = len(ansatz.trained_gates)
        return cls(ansatz.qubits, (count,), listing, [[j, j, 1] for j in range(count)], [0] * count)

    def __post_init__(self) -> None:
        self.shape = tuple(self.shape)
        if any(gate.name not in FIXED and gate.name not in ROTATIONS for gate in self.gates):
            raise ValueError("An ansatz holds a gate that this pl_gev does not know.")
        count = int(np.prod(self.shape))
        if self.links != [[j, j, 1] for j in range(count)] or self.offsets != [0] * count:
            matrix = np.zeros((count, len(self.offsets)))
            for weight, angle, factor in self.links:
                matrix[weight, angle] = factor
            self.mixing = matrix, np.array(self.offsets)

    @cached_property
    def gates(self) -> tuple[Gate, ...]:
        return tuple(
            Gate(name, tuple(qubits), angle, parameter)
            for name, qubits, parameter, angle in self.listing
        )

    @property
    def passes(self) -> float:
        pulls = sum(factor**2 for _, _, factor in self.links)
        return max(1.0, pulls / (3 * self.qubits))

    @property
    def digest(self) -> str:
        """Equal for equal gates, whichever CPU rounded their angles."""
        text = json.dumps([self.shape, self.listing, self.links, self.offsets])
        rounded = json.loads(text, parse_float=lambda number: round(float(number), 9) + 0.0)
        return hashlib.sha256(repr(rounded).encode()).hexdigest()[:16]
