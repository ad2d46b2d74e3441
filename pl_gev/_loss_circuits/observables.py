"""The observables whose expectation values give k × k moments.

In the state Σ z_j |j> / √k, the expectation of O ⊗ σ is Σ σ_ij z_i†Oz_j / k. The Pauli words σ of
the index are a basis, so those of the Hermitian parts of O give every entry of Z†OZ.
"""

from collections.abc import Hashable, Sequence
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from pl_gev._problems import pauli_algebra as pauli
from pl_gev._problems.criteria import Moment
from pl_gev._problems.operators import matrix_of

#: A word as the masks x and z over all wires of a circuit, with a Y where both have a bit.
Word = tuple[int, int]


class Observables:
    def __init__(
        self, moments: Sequence[Moment], bras: np.ndarray, kets: np.ndarray, index_qubits: int
    ) -> None:
        """``bras`` and ``kets`` are the index's values for a moment's rows and its columns."""
        #: Each is a real sum of words.
        self.sums: list[dict[Word, float]] = []
        share = len({*bras, *kets}) / 2**index_qubits
        basis = []
        for place, moment in enumerate(moments):
            parts = pauli.hermitian_parts(pauli.product(pauli.adjoint(moment.left), moment.right))
            for x, z in product(range(2**index_qubits), repeat=2):
                word = matrix_of({(x, z): 1j ** (x & z).bit_count()}, index_qubits)
                pattern = _needed(share * word[np.ix_(bras, kets)].conj(), moment, (x, z))
                for part, factor in zip(parts[: 2 - moment.hermitian], (1, 1j), strict=False):
                    if part and pattern.any():
                        self.sums.append(_joined(part, (x, z), index_qubits))
                        basis.append(np.eye(len(moments))[place, :, None, None] * factor * pattern)
        if not basis:  # every moment is zero, but a circuit must measure something
            self.sums, basis = [{(0, 0): 1.0}], [np.zeros((len(moments), len(bras), len(kets)))]
        self._basis = np.array(basis, dtype=complex)

    def moments(self, values: np.ndarray) -> np.ndarray:
        """From the expectation values on the last axis."""
        return np.tensordot(values, self._basis, 1)

    def coefficients(self, weights: np.ndarray) -> np.ndarray:
        """The c for which c · values is Re Σ conj(weights) · moments."""
        return np.tensordot(self._basis, weights.conj(), 3).real

    @cached_property
    def norms(self) -> np.ndarray:
        """An upper bound on each one's size."""
        return np.array([sum(map(abs, own.values())) for own in self.sums])

    def operators(self, wires: Sequence[Hashable]) -> list[Any]:
        import pennylane as qp

        def operator(word: Word) -> Any:
            factors = [
                getattr(qp, letter)(wire) for wire, letter in pauli.letters(word, wires).items()
            ]
            return qp.prod(*factors) if len(factors) > 1 else (factors or [qp.I(wires[0])])[0]

        with qp.QueuingManager.stop_recording():
            return [qp.Hamiltonian([*own.values()], [*map(operator, own)]) for own in self.sums]


def _needed(pattern: np.ndarray, moment: Moment, index_word: Word) -> np.ndarray:
    """What an index word adds to the entries that are asked for. A trace is spread evenly."""
    if moment.entries == "trace":
        return np.eye(len(pattern)) * (index_word == (0, 0))
    return pattern if moment.entries == "all" else np.diag(pattern.diagonal())


def _joined(part: dict[Word, float], index_word: Word, index_qubits: int) -> dict[Word, float]:
    return {
        (x << index_qubits | index_word[0], z << index_qubits | index_word[1]): value
        for (x, z), value in part.items()
    }
