"""The encoding of a block of a unitary: the same gates, kept where the ancillas read 0."""

import math
from functools import cached_property

import numpy as np

from pl_gev._base.arrays import norm
from pl_gev._problems.circuit_encoding import CircuitEncoding

# The block's norm takes a pass over all its columns, if they have at most 2**this entries in all.
_MOST_QUBITS_TO_WEIGH = 24
# Rounding in the gates leaves about this much in a block that is zero.
_ROUNDING = 1e-26


class PostSelectedEncoding(CircuitEncoding):
    @property
    def _ancillas(self) -> int:
        return len(self._circuit.ancillas)

    @cached_property
    def _success(self) -> float:
        """|block|² / N, a few columns at a time; NaN for a circuit that is too wide for that."""
        weight, qubits = self._circuit.weight, 2 * self.qubits + self._ancillas
        if weight is None and qubits > _MOST_QUBITS_TO_WEIGH:
            return math.nan
        if weight is None:
            chunks = np.array_split(np.arange(self.size), min(self.size, 2 ** max(qubits - 16, 1)))
            weight = sum(norm(self._circuit.columns(chunk)) ** 2 for chunk in chunks) / self.size
        if weight < _ROUNDING:
            raise ValueError("The block in which the ancillas are 0 is zero; check which they are.")
        return weight
