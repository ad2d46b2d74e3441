"""Pauli sums in the units in which the expectation-value circuit is trained."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy.linalg

from pl_gev._problems import pauli_algebra as pauli
from pl_gev._problems.operators import Terms, matrix_of

#: Up to here the matrices are formed for yes-or-no checks, which then take seconds at most.
MOST_QUBITS_TO_CHECK = 10
# Coefficients that come from sums of products are real only to within rounding.
_ROUNDING = 1e-14


class PauliPencil:
    """A and B at unit length, with the multiple of B taken out of A that leaves it shortest.

    The loss is a difference of large numbers, so a shift would cost it digits. Its eigenvalues λ
    are the user's ``unit * λ + shift``.
    """

    def __init__(self, given: Sequence[Terms], qubits: int) -> None:
        self.qubits = qubits
        a, b = (*given, pauli.IDENTITY)[:2]
        b_length = pauli.length(b)
        if not b_length:
            raise ValueError('B is zero, so no eigenvalue is finite; use circuit="direct" or no B.')
        self.b = pauli.scaled(b, 1 / b_length)
        along = sum(value.conjugate() * a.get(word, 0) for word, value in self.b.items())
        rest = pauli.shifted(a, along, self.b)
        if pauli.length(rest) <= _ROUNDING * abs(along):  # A is a multiple of B
            along, rest = 0, a
        #: The factors that take A, its residuals and B back to the user's units.
        self.lengths = pauli.length(rest) or 1.0, b_length
        self.a = pauli.scaled(rest, 1 / self.lengths[0])
        self.sums = [self.a, self.b][: len(given)]
        self.unit, self.shift = self.lengths[0] / b_length, along / b_length

    @property
    def is_symmetric(self) -> bool:
        """Then each left eigenvector is the conjugate of the right one."""
        return all(_agree(terms, pauli.transpose(terms)) for terms in self.sums)

    @cached_property
    def is_hermitian(self) -> bool:
        """Hermitian once shifted, and with a B that is known to be positive definite."""
        if not all(_agree(terms, pauli.adjoint(terms)) for terms in self.sums):
            return False
        if 2 * self.b.get((0, 0), 0).real > (1 + _ROUNDING) * pauli.norm_bound(self.b):
            return True
        return self.qubits <= MOST_QUBITS_TO_CHECK and _has_cholesky(matrix_of(self.b, self.qubits))

    def in_user_units(self, values: np.ndarray) -> np.ndarray:
        is_real = abs(self.shift.imag) <= _ROUNDING * abs(self.shift)
        return self.unit * values + (self.shift.real if is_real else self.shift)


def _agree(terms: Terms, others: Terms) -> bool:
    return pauli.length(pauli.shifted(terms, 1, others)) <= _ROUNDING


def _has_cholesky(matrix: np.ndarray) -> bool:
    return not scipy.linalg.lapack.zpotrf(matrix - len(matrix) * _ROUNDING * np.eye(len(matrix)))[1]
