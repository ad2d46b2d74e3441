"""What the expectation-value circuit minimises, as a function of k × k matrices that it measures.

With Z the first k columns of the ansatz, each such *moment* is (L Z)†(R Z) for Pauli sums L and R.
"""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
import scipy.linalg

from pl_gev._base.arrays import dagger
from pl_gev._problems.operators import Terms
from pl_gev._problems.pauli_algebra import IDENTITY


class Moment(NamedTuple):
    left: Terms
    right: Terms
    #: The entries that are needed. Fewer take fewer measurement settings.
    entries: Literal["all", "diagonal", "trace"] = "all"
    #: Whether only the Hermitian part is needed.
    hermitian: bool = False


class Reading(NamedTuple):
    """A measurement of finished columns."""

    moments: Sequence[Moment]
    #: For a Hadamard test, the left columns' angles follow the right ones' on the first axis.
    params: np.ndarray
    conjugate: bool = False

    @property
    def digest(self) -> str:
        content = repr((self.moments, self.conjugate)).encode() + self.params.tobytes()
        return hashlib.sha256(content).hexdigest()


class Criterion(ABC):
    """Its methods take the measured ``moments``, stacked in their order."""

    moments: list[Moment]

    @abstractmethod
    def value(self, moments: np.ndarray) -> float: ...

    @abstractmethod
    def weights(self, moments: np.ndarray) -> np.ndarray:
        """The derivative: the value changes by Re Σ conj(weights) · d moments."""


def residual_moments(sums: Sequence[Terms]) -> list[Moment]:
    """Z†A†AZ and Z†B†AZ, and for a pencil Z†B†BZ."""
    a, b = (*sums, IDENTITY)[:2]
    return [Moment(a, a, hermitian=True), Moment(b, a), Moment(b, b, hermitian=True)][
        : 1 + len(sums)
    ]


def gram_matrix(moments: np.ndarray) -> np.ndarray:
    """Z†B†BZ from the ``residual_moments``, lifted if noise has left it indefinite."""
    return _definite(moments[2]) if len(moments) == 3 else np.eye(moments.shape[-1])


def best_triangle(moments: np.ndarray, diagonal: np.ndarray | None = None) -> np.ndarray:
    """The upper triangular M with the least |AZ - BZM|, from the ``residual_moments``.

    Each column is a least-squares problem. The diagonal holds the eigenvalues, unless it is given.
    """
    mixed, gram = moments[1], gram_matrix(moments)
    triangle = np.zeros_like(mixed) if diagonal is None else np.diag(diagonal).astype(complex)
    for column in range(len(mixed)):
        free = slice(column + (diagonal is None))
        pull = mixed[free, column] - gram[free] @ triangle[:, column]
        triangle[free, column] = np.linalg.solve(gram[free, free], pull)
    return triangle


def squared_residuals(moments: np.ndarray, vectors: np.ndarray, images: np.ndarray) -> np.ndarray:
    """|AZv - BZw|² for each column v of ``vectors`` and w of ``images``."""
    squares = (
        vectors.conj() * (moments[0] @ vectors)
        - 2 * images.conj() * (moments[1] @ vectors)
        + images.conj() * (gram_matrix(moments) @ images)
    )
    return squares.sum(axis=0).real


class Residual(Criterion):
    """The paper's loss on k columns: ``scale`` times the least |AZ - BZM|² over triangular M.

    For one matrix that is trace(Z†A†AZ) - Σ |T_ij|² over i ≤ j, with T = Z†AZ. Since M is optimal,
    the derivative may hold it fixed. With ``diagonal``, the loss is least near those eigenvalues.
    """

    def __init__(
        self, sums: Sequence[Terms], scale: float, diagonal: np.ndarray | None = None
    ) -> None:
        squared, *others = residual_moments(sums)
        self.moments = [squared._replace(entries="trace"), *others]
        self._scale, self._diagonal = scale, diagonal

    def value(self, moments: np.ndarray) -> float:
        return float(np.vdot(self.weights(moments), moments).real) + self._known_part(moments)

    def weights(self, moments: np.ndarray) -> np.ndarray:
        triangle = best_triangle(moments, self._diagonal)
        weights = [np.eye(len(triangle)), -2 * triangle, triangle @ dagger(triangle)]
        return self._scale * np.array(weights[: len(moments)])

    def _known_part(self, moments: np.ndarray) -> float:
        """Without B, |ZM|² needs no measurement."""
        if len(moments) == 3:
            return 0.0
        return self._scale * float(np.sum(np.abs(best_triangle(moments, self._diagonal)) ** 2))


class Quotient(Criterion):
    """A mean of the Rayleigh quotients z†Nz / z†Dz, in which earlier columns weigh more.

    It is Σ_j trace(D_j⁻¹ N_j) over the leading j × j blocks of the two moments. By Ky Fan's
    principle, it is least where the first j columns span the j lowest eigenvectors of (N, D), for
    every j. With D = 1 the weights are k, k - 1, ..., 1, as in subspace-search VQE.
    """

    def __init__(self, numerator: tuple[Terms, Terms], denominator: tuple[Terms, Terms]) -> None:
        """Each is a pair (L, R), and stands for the Hermitian part of L†R."""
        if denominator == (IDENTITY, IDENTITY):
            self.moments = [Moment(*numerator, entries="diagonal", hermitian=True)]
        else:
            self.moments = [Moment(*pair, hermitian=True) for pair in (numerator, denominator)]

    def value(self, moments: np.ndarray) -> float:
        return float(np.vdot(self.weights(moments)[0], moments[0]).real)

    def weights(self, moments: np.ndarray) -> np.ndarray:
        k = moments.shape[-1]
        numerator = moments[0]
        denominator = _definite(moments[1]) if len(moments) == 2 else np.eye(k)
        weights = np.zeros((2, k, k), dtype=complex)
        for count in range(1, k + 1):
            inverse = np.linalg.inv(denominator[:count, :count])
            weights[0, :count, :count] += inverse
            weights[1, :count, :count] -= inverse @ numerator[:count, :count] @ inverse
        return weights[: len(moments)] / (k * (k + 1) / 2)


def _definite(matrix: np.ndarray) -> np.ndarray:
    lift = 1e-15 * (np.abs(matrix).max() or 1.0)
    while scipy.linalg.lapack.zpotrf(matrix)[1] and np.isfinite(lift):
        matrix, lift = matrix + lift * np.eye(len(matrix)), 4 * lift
    return matrix
