"""Eigenvectors and error bounds of a Hermitian problem, which need no condition number."""

import numpy as np
import scipy.linalg
import scipy.sparse.csgraph

from pl_gev._base.arrays import dagger, norm

_ORTHOGONAL = 1e-14


def orthogonal_eigenpairs(
    pencil: np.ndarray, values: np.ndarray, vectors: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """``vectors`` made orthogonal in the inner product of B, and a bound for each of ``values``.

    With B = L L† and x†Bx = 1, an eigenvalue lies within |L⁻¹ (Ax - λBx)| of λ. Where such
    intervals overlap, Kahan's theorem gives each value an eigenvalue of its own, within the norm
    of all their residuals together.
    """
    a, b = pencil
    factor = scipy.linalg.cholesky(b, lower=True)

    def whitened(columns: np.ndarray) -> np.ndarray:
        return scipy.linalg.solve_triangular(factor, columns, lower=True)

    # Small eigenvalues go first, since a large one's vector would pass its residual on to them.
    order = np.argsort(np.abs(values), kind="stable")
    overlaps = np.linalg.qr(dagger(factor) @ vectors[:, order]).R
    # An overlap of rounding size is left, since removing it would spoil a vector's tiny entries.
    overlaps *= np.abs(overlaps) >= _ORTHOGONAL * np.abs(overlaps.diagonal())
    x = (vectors[:, order] @ np.linalg.inv(overlaps))[:, np.argsort(order)]
    residuals = np.linalg.norm(whitened(a @ x - b @ x * values), axis=0)
    # Forming a residual has rounding errors, and the matrices are Hermitian only within theirs.
    errors = 4 * np.finfo(float).eps * np.sqrt(len(a)) * np.abs(pencil)
    errors += np.abs(pencil - dagger(pencil))
    in_a, in_b = errors @ np.abs(x)
    unseen = np.abs(whitened(np.eye(len(a)))) @ (in_a + in_b * np.abs(values))
    own = residuals + np.linalg.norm(unseen, axis=0)
    return x / np.linalg.norm(x, axis=0), shared_in_clusters(values, own)


def shared_in_clusters(values: np.ndarray, own: np.ndarray) -> np.ndarray:
    gaps, bounds, count = np.abs(values[:, None] - values), own, len(own)
    while True:
        touching = gaps <= bounds[:, None] + bounds
        clusters, labels = scipy.sparse.csgraph.connected_components(touching)
        if clusters == count:
            return bounds
        count, bounds = clusters, np.array([norm(own[labels == label]) for label in labels])
