"""The encoding of a unitary circuit: its own gates, on one half of n Bell pairs."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pl_gev._base.checks import check_size, largest_size
from pl_gev._base.gate import Gate
from pl_gev._preparation.pauli import bell_gates
from pl_gev._problems.encoding import WEAK_REFERENCE, Encoding, as_amplitudes
from pl_gev._problems.gate_lists import GateList
from pl_gev._problems.kinds import EV, Kind

# One column takes a state vector of so many qubits at most.
_MOST_QUBITS_TO_SIMULATE = 24


class CircuitEncoding(Encoding):
    """Σ U|j> |j> / √N holds the entries of U. ``matrices`` is formed only on request."""

    def __init__(self, circuit: GateList) -> None:
        self._circuit, self.size = circuit, 2 ** len(circuit.wires)

    @property
    def qubits(self) -> int:
        return len(self._circuit.wires)

    @property
    def scale(self) -> float:
        return abs(self._circuit.scale) * math.sqrt(self._success * self.size)

    @cached_property
    def matrices(self) -> np.ndarray:  # type: ignore[override]
        check_size("A", self.size, largest_size())
        return as_amplitudes(
            self._circuit.scale * self._circuit.columns(np.arange(self.size))[None]
        )[0]

    @cached_property
    def reference(self) -> tuple[int, int]:
        """From the first column that holds its share of the weight, which for a unitary is any."""
        if self._weights_in(0)[0] >= WEAK_REFERENCE / self.size:
            return 0, 0
        columns = ((self._weights_in(column), column) for column in range(self.size))
        return next((int(own.argmax()), column) for own, column in columns if own.sum() > 0.5)

    @property
    def _reference_weight(self) -> float:
        row, column = self.reference
        return float(self._weights_in(column)[row]) / self.size

    @property
    def _kind(self) -> Kind:
        return EV

    @cached_property
    def _gates(self) -> Sequence[Gate]:
        """On R, C and then the ancillas. No measurement sees a global phase."""
        n = self.qubits
        own = [
            gate._replace(qubits=tuple(qubit + n * (qubit >= n) for qubit in gate.qubits))
            for gate in self._circuit.gates
            if gate.qubits
        ]
        return [*bell_gates(2 * n), *own]

    def _weights_in(self, column: int) -> np.ndarray:
        """Its squared entries, scaled so that a column's mean sum is 1."""
        if self.qubits + self._ancillas > _MOST_QUBITS_TO_SIMULATE:
            raise ValueError(
                "The paper's circuit needs the size of one entry of A, and this circuit is too "
                'wide to simulate for that. Use circuit="direct".'
            )
        return np.abs(self._circuit.columns(np.array([column]))[:, 0]) ** 2 / self._success
