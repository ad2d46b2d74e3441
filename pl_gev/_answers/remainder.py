"""What the untrained part of the matrices adds to the errors of k trained columns.

In a basis that begins with those columns, the pencil is block triangular: the trained block, a
*coupling* to its right, and the *rest* below that. Only linear solves touch the rest.
"""

import numpy as np
import scipy.linalg
from scipy.linalg import lapack

from pl_gev._answers.bounds import chordal_bounds
from pl_gev._answers.eigenvectors import diagonal_pairs
from pl_gev._base.arrays import dagger, norm


def complement(basis: np.ndarray) -> np.ndarray:
    """Orthonormal columns that complete ``basis`` to a unitary."""
    return scipy.linalg.qr(basis)[0][:, basis.shape[1] :]


class Remainder:
    """The left eigenvectors of the whole pencil, and the error bounds that follow from them."""

    def __init__(
        self,
        whole: np.ndarray,
        upper: np.ndarray,
        bases: np.ndarray,
        inner: np.ndarray,
        floor: float,
    ) -> None:
        """For the stacks (A, B), (T, S) and (Q, Z), and the left eigenvectors of (T, S).

        No pivot is taken as smaller than ``floor``.
        """
        self._whole, self._upper, self._pairs = whole, upper, diagonal_pairs(upper)[0].T
        q, (q_rest, z_rest) = bases[0], map(complement, bases)
        images = whole @ z_rest
        coupling, rest = dagger(q) @ images, dagger(q_rest) @ images
        #: The left eigenvectors of the whole pencil. Their part within Q has unit length.
        self.left = q @ inner
        # For each eigenvalue, how far the rest is from singular there.
        self._gaps = np.empty(len(inner))
        for j, (alpha, beta) in enumerate(self._pairs):
            lu, pivots, _ = lapack.zgetrf(beta * rest[0] - alpha * rest[1])
            # A repeated eigenvalue may have its twin in the rest.
            np.fill_diagonal(lu, np.where(np.abs(lu.diagonal()) < floor, floor, lu.diagonal()))
            pull = dagger(beta * coupling[0] - alpha * coupling[1]) @ inner[:, j]
            outer = lapack.zgetrs(lu, pivots, pull, trans=2)[0]
            if not norm(outer) < 1e150:
                outer = np.full_like(outer, 1e150)
            self.left[:, j] -= q_rest @ outer
            self._gaps[j] = lapack.zgecon(lu, 1.0)[0]

    def chordal_bounds(self, noise: float) -> np.ndarray:
        """The rest raises a condition number by as much as it lengthens the left eigenvector."""
        # Rounded up to powers of two, so that eigenvalues of like growth share one computation.
        doublings = np.ceil(np.log2([norm(vector) for vector in self.left.T]) - 0.01)
        growths = 2 ** doublings.clip(0, 400)
        by_growth = {growth: chordal_bounds(self._upper, noise * growth) for growth in set(growths)}
        radii = np.array([by_growth[growth][j] for j, growth in enumerate(growths)])
        # As in a cluster, an eigenvalue with a neighbour in the rest may move further.
        for j in np.flatnonzero(4 * noise * growths > self._gaps).tolist():
            radii[j] = min(len(self.left) / 2 * radii[j], self._regular_from(j, noise))
        return np.minimum(radii, 1)

    def _regular_from(self, index: int, noise: float) -> float:
        """For a Jordan block: about how far from an eigenvalue the pencil is safely regular."""
        (a, b), (alpha, beta) = self._whole, self._pairs[index]

        def regular(step: float) -> bool:
            shifted = (beta - step * np.conj(alpha)) * a - (alpha + step * np.conj(beta)) * b
            return bool(lapack.zgecon(lapack.zgetrf(shifted)[0], 1.0)[0] > 2 * noise)

        low, high = min(noise, 1.0), 1.0
        for _ in range(5):
            middle = np.sqrt(low * high)
            low, high = (low, middle) if regular(middle) and regular(-middle) else (middle, high)
        return 4 * high
