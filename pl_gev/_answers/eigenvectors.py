"""Eigenvectors of a triangular pencil, by back substitution."""

import numpy as np

from pl_gev._base.arrays import dagger, divide, norm


def diagonal_pairs(pencil: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pairs (T_kk, S_kk) scaled to unit length, with shape (2, N), and their lengths."""
    pairs = pencil.diagonal(axis1=1, axis2=2)
    lengths = np.hypot(*np.abs(pairs))
    return divide(pairs, np.where(lengths > 0, lengths, 1)), lengths


def triangular_eigenvectors(
    pencil: np.ndarray, noise: float, closest: np.ndarray | float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """The left and right eigenvectors of the stack (T, S), as unit columns.

    No pivot is taken as smaller than ``noise``, the size of the errors in T and S, and no
    eigenvalue as chordally nearer to eigenvalue k than ``closest[k]``, or ``closest[i, k]``.
    """
    gaps = np.broadcast_to(closest, pencil.shape[1:])
    left = _right_vectors(dagger(pencil)[:, ::-1, ::-1], noise, gaps[::-1, ::-1])[::-1, ::-1]
    return left, _right_vectors(pencil, noise, gaps)


def unit_columns(vectors: np.ndarray) -> np.ndarray:
    """Scale each column to unit length, with its largest entry real and positive."""
    largest = vectors[np.abs(vectors).argmax(axis=0), np.arange(vectors.shape[1])]
    vectors = divide(vectors, np.abs(largest)) * np.exp(-1j * np.angle(largest))
    return vectors / np.linalg.norm(vectors, axis=0)


def residual_norms(matrices: np.ndarray, values: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """|Ax - λBx| for each column x. For an infinite λ it is |Bx|, with B scaled to A's norm."""
    images = matrices @ vectors
    ax, bx = images[0], images[1] if len(matrices) == 2 else vectors
    with np.errstate(all="ignore"):
        at_infinity = divide(bx, norm(matrices[-1]) or 1.0) * norm(matrices[0])
        residuals = np.where(np.isinf(values), at_infinity, ax - bx * values)
    return np.array([norm(residual) for residual in residuals.T])


def _right_vectors(pencil: np.ndarray, noise: float, closest: np.ndarray) -> np.ndarray:
    (alpha, beta), lengths = diagonal_pairs(pencil)
    pivots = lengths[:, None] * (np.outer(alpha, beta) - np.outer(beta, alpha))
    floors = np.maximum(noise, lengths[:, None] * closest)
    pivots = np.where(np.abs(pivots) < floors, floors * np.exp(1j * np.angle(pivots)), pivots)
    vectors = np.eye(len(alpha), dtype=complex)
    for row in range(len(alpha) - 2, -1, -1):
        later = slice(row + 1, None)
        from_t, from_s = pencil[:, row, later] @ vectors[later, later]
        vectors[row, later] = (alpha[later] * from_s - beta[later] * from_t) / pivots[row, later]
        vectors[:, later] /= np.maximum(1, np.abs(vectors[row, later]))  # or Jordan chains overflow
    return vectors / np.linalg.norm(vectors, axis=0)
