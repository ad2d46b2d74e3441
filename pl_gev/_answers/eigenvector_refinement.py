"""The tails of eigenvectors: entries far below the largest, which back substitution loses.

Its errors are in proportion to the largest entry. Undoing a balancing can magnify a tail, and with
it that error, beyond all the rest. So the substitution is repeated for the rows of the residual
that are out of proportion to their own terms. The eigenvalues stay as they are, and no row gets
more accurate than training was.
"""

from typing import NamedTuple

import numpy as np

from pl_gev._answers.eigenvectors import diagonal_pairs
from pl_gev._base.arrays import dagger, times_power_of_two
from pl_gev._preconditioning.balancing import Balancing
from pl_gev._preconditioning.grading import log_sizes

# Each round reaches about as many digits further down as training gave.
_ROUNDS = 12


class Refinement(NamedTuple):
    """Its methods take and return the stack of left and right eigenvectors."""

    #: The stacks (A, B), (T, S) and (Q, Z), and the size of the errors in T and S.
    pencil: np.ndarray
    upper: np.ndarray
    bases: np.ndarray
    noise: float

    def deepened(self, vectors: np.ndarray) -> np.ndarray:
        """After one more round."""
        with np.errstate(all="ignore"):
            left = self._adjoint()._deepened_right(*vectors[::-1, :, ::-1])[:, ::-1]
            found = np.stack([left, self._deepened_right(*vectors)])
            lengths = np.linalg.norm(found, axis=1, keepdims=True)
            return np.where((lengths > 0.5) & (lengths < 2), found / lengths, vectors)

    def fit_to_unbalance(self, vectors: np.ndarray, balancing: Balancing) -> np.ndarray:
        """As deep as it takes for small residuals in the matrices before their balancing."""
        best, least = vectors, self._errors(vectors, balancing)
        for _ in range(_ROUNDS):
            if least.max() <= np.log2(10 * self.noise):
                break
            vectors = self.deepened(vectors)
            errors = self._errors(vectors, balancing)
            best, least = np.where((errors < least)[:, None], vectors, best), np.fmin(errors, least)
        return best

    def _adjoint(self) -> "Refinement":
        """Its right eigenvectors are the left ones of this, in reverse order."""
        upper, bases = dagger(self.upper)[:, ::-1, ::-1], self.bases[::-1, :, ::-1]
        return Refinement(dagger(self.pencil), upper, bases, self.noise)

    def _errors(self, vectors: np.ndarray, balancing: Balancing) -> np.ndarray:
        left = self._adjoint()._right_errors(vectors[0, :, ::-1], *balancing[::-1])[::-1]
        return np.stack([left, self._right_errors(vectors[1], *balancing)])

    def _right_errors(self, x: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Each residual as a power of two, relative to the norms before the balancing."""
        (alpha, beta), _ = diagonal_pairs(self.upper)
        unscaling = (-rows[:, None] - columns).ravel()
        norms = np.array([_peaks(matrix.reshape(-1, 1), unscaling) for matrix in self.pencil])
        level = (log_sizes(np.array([beta, alpha])) + norms).max(axis=0)
        ax, bx = self.pencil @ x
        return _peaks(ax * beta - bx * alpha, -rows) - _peaks(x, columns) - level

    def _deepened_right(self, y: np.ndarray, x: np.ndarray) -> np.ndarray:
        (alpha, beta), _ = diagonal_pairs(self.upper)
        (ax, bx), (a_terms, b_terms) = self.pencil @ x, np.abs(self.pencil) @ np.abs(x)
        residuals, terms = ax * beta - bx * alpha, a_terms * np.abs(beta) + b_terms * np.abs(alpha)
        residuals *= np.abs(residuals) > 10 * self.noise * terms
        # The part that only a change of the eigenvalue could remove is left alone.
        image = ax * alpha.conj() + bx * beta.conj()
        share = (y.conj() * residuals).sum(axis=0) / (y.conj() * image).sum(axis=0)
        residuals -= image * np.where(np.abs(share) < 1e-3, share, 0)
        q, z = self.bases
        return x - z @ _substitute(self.upper, alpha, beta, dagger(q) @ residuals, self.noise)


def scale_rows(vectors: np.ndarray, exponents: np.ndarray) -> np.ndarray:
    """Multiply the rows by powers of two, and each column by one that keeps it in range."""
    return times_power_of_two(vectors, exponents[:, None] - _peaks(vectors, exponents))


def _peaks(vectors: np.ndarray, exponents: np.ndarray) -> np.ndarray:
    """The power of two of each column's largest entry, once the rows are scaled."""
    powers = np.frexp(np.abs(vectors))[1] + exponents[:, None]
    return np.where(vectors != 0, powers, -9999).max(axis=0)


def _substitute(
    upper: np.ndarray, alpha: np.ndarray, beta: np.ndarray, sides: np.ndarray, noise: float
) -> np.ndarray:
    """Solve (β T - α S) x = side for each column's own pair, skipping the rows with no pivot."""
    found = np.zeros_like(sides)
    for row in range(len(sides) - 1, -1, -1):
        from_t, from_s = upper[:, row, row:] @ found[row:]
        t, s = upper[0, row, row] * beta, upper[1, row, row] * alpha
        usable = np.abs(t - s) > 100 * noise * np.abs(t)
        found[row] = np.where(usable, (sides[row] - from_t * beta + from_s * alpha) / (t - s), 0)
    return found
