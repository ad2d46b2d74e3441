"""The encoding of Pauli sums. Read as states, Pauli words are the Bell basis."""

import math
import random
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pl_gev._base.arrays import divide, norm
from pl_gev._base.checks import check_size, largest_size
from pl_gev._base.gate import Gate
from pl_gev._preparation import pauli_gates
from pl_gev._preparation.dense import dense_cnots
from pl_gev._problems.encoding import WEAK_REFERENCE, Encoding, as_amplitudes
from pl_gev._problems.kinds import Kind, kind_of
from pl_gev._problems.operators import Terms, matrix_of

_COLUMNS_TO_TRY = 64


class PauliEncoding(Encoding):
    """The state of Pauli sums, prepared term by term. ``matrices`` is formed only on request."""

    def __init__(self, sums: list[Terms], qubits: int) -> None:
        self._sums, self._qubits, self.size = sums, qubits, 2**qubits
        self._length = norm(np.array([value for terms in sums for value in terms.values()]))
        self.scale = self._length * math.sqrt(2) ** qubits

    @property
    def qubits(self) -> int:
        return self._qubits

    @cached_property
    def reference(self) -> tuple[int, int]:
        if self._weights_in(0).get(0, 0) >= WEAK_REFERENCE / self.size:
            return 0, 0
        # All columns together hold the whole norm, so a few of them are sure to hold their share.
        rng, few = random.Random(0), self.size <= _COLUMNS_TO_TRY
        columns = (
            range(self.size) if few else [rng.randrange(self.size) for _ in range(_COLUMNS_TO_TRY)]
        )
        weights = {(r, c): w for c in columns for r, w in self._weights_in(c).items()}
        return max(sorted(weights), key=weights.__getitem__)

    @cached_property
    def matrices(self) -> np.ndarray:  # type: ignore[override]
        check_size("A", self.size, largest_size(), is_pauli_sum=True)
        return as_amplitudes(np.stack([matrix_of(terms, self.qubits) for terms in self._sums]))[0]

    @property
    def _reference_weight(self) -> float:
        row, column = self.reference
        return math.ldexp(self._weights_in(column)[row], -self.qubits)

    @property
    def _kind(self) -> Kind:
        return kind_of(len(self._sums))

    @property
    def _pauli_sums(self) -> list[Terms]:
        return self._sums

    @cached_property
    def _gates(self) -> Sequence[Gate] | None:
        """None where preparing the entries one by one is no longer."""
        terms = [
            (*masks, side, c) for side, own in enumerate(self._sums) for masks, c in own.items()
        ]
        x, z, label, values = zip(*terms, strict=True)
        amplitudes = divide(np.array(values), self._length)
        gates = pauli_gates(x, z, None if self._kind.tied else label, amplitudes, self.qubits)
        cnots = sum(gate.name == "CNOT" for gate in gates)
        return gates if cnots <= dense_cnots(2 * self.qubits + self._kind.sides - 1) else None

    def _weights_in(self, column: int) -> dict[int, float]:
        """|a|² + |b|² in each row that has any, scaled so that a column's mean sum is 1."""
        weights: dict[int, float] = {}
        for terms in self._sums:
            entries: dict[int, complex] = {}
            for (x, z), value in terms.items():
                sign = -1 if (z & column).bit_count() % 2 else 1
                entries[column ^ x] = entries.get(column ^ x, 0) + sign * value / self._length
            for row, entry in entries.items():
                weights[row] = weights.get(row, 0) + abs(entry) ** 2
        return weights
