"""Splitting off the infinite eigenvalues of a regular pencil, which ranks alone decide.

Each null vector of B is an eigenvector at infinity. Once those are removed, the rest of B may have
null vectors again, once for each index of the constraints. Training cannot find these chains: it
meets one of length k only to the k-th root of its residual.

A fixed threshold would mistake a light mass for a constraint, or the growing rounding errors of a
long chain for a mass. So the elimination also runs on a few slightly disturbed copies, and an entry
counts as zero if the copies disagree about its first digit.
"""

from typing import NamedTuple

import numpy as np

from pl_gev._base.arrays import dagger, norm, unit_norms, unitary_through

#: Beyond this many rows, deciding ranks takes longer than training a few columns.
LARGEST_FOR_RANKS = 256
# The relative disturbance of each entry: about ten rounding errors.
_DISTURBANCE = 2e-15
_COPIES = 3
# A split may change the pencil by this much of its norm.
_LARGEST_CHANGE = 1e-10


class Split(NamedTuple):
    """Unitaries whose first ``infinite`` columns make A triangular, and B strictly so."""

    q: np.ndarray
    z: np.ndarray
    infinite: int


def split_infinite(pencil: np.ndarray) -> Split | None:
    pencil, _ = unit_norms(pencil)
    if _clearly_invertible(pencil[1]):
        return None
    levels = _Staircase(pencil).levels()
    while levels:
        images, vectors = (np.hstack(part) for part in zip(*levels, strict=True))
        split = Split(unitary_through(images), unitary_through(vectors), vectors.shape[1])
        t, s = dagger(split.q) @ pencil @ split.z[:, : split.infinite]
        if max(norm(np.tril(t, -1)), norm(np.tril(s))) <= _LARGEST_CHANGE:
            return split
        levels.pop()
    return None


def nullity(matrix: np.ndarray) -> int:
    """How many null vectors a matrix has, to within the rounding of each entry."""
    if _clearly_invertible(matrix):
        return 0
    staircase = _Staircase(matrix)
    return staircase.null_vectors(staircase.copies)[0].shape[-1]


def _clearly_invertible(matrix: np.ndarray) -> bool:
    return bool(np.linalg.cond(matrix, "fro") < 1e10)


class _Staircase:
    """Arrays here have the copies on their first axis, and the undisturbed one comes first."""

    def __init__(self, pencil: np.ndarray) -> None:
        # NumPy keeps this generator's stream for ever, so a resumed run decides alike.
        self._random = np.random.RandomState(0)
        self.copies = self._disturbed(np.stack([pencil] * (1 + _COPIES)))

    def levels(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each level, the new null vectors' images under A, and the vectors themselves."""
        a, b = self.copies.swapaxes(0, 1)
        rows = columns = np.eye(a.shape[-1])
        levels = []
        while a.size:
            vectors, kept = self.null_vectors(b)
            count = vectors.shape[-1]
            images = _cleaned(self._disturbed(a) @ self._disturbed(vectors))
            stacked = np.concatenate([images, a[..., kept], b[..., kept]], axis=-1)
            rest, rows_left, _ = self._eliminate(stacked, count)
            if not count or len(rows_left) != len(kept):  # the end, or a singular pencil
                break
            levels.append((rows @ images[0], columns @ vectors[0]))
            a, b = np.split(rest[..., count:], 2, axis=-1)
            rows, columns = rows[:, rows_left], columns[:, kept]
        return levels

    def null_vectors(self, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """B's null vectors, and the columns that complete them to a basis."""
        size = b.shape[-1]
        stacked = np.concatenate([b.mT, np.broadcast_to(np.eye(size), b.shape)], axis=-1)
        rest, _, kept = self._eliminate(stacked, size)
        return rest[..., size:].mT, kept

    def _eliminate(self, matrix: np.ndarray, count: int) -> tuple[np.ndarray, ...]:
        """Clear the first columns, by complete pivoting: what is left, its rows, and the others."""
        left = every = np.arange(matrix.shape[1])
        while (sizes := np.abs(matrix[0, :, :count])).any():
            row, column = np.unravel_index(sizes.argmax(), sizes.shape)
            pivot, matrix = matrix[:, row : row + 1], np.delete(matrix, row, axis=1)
            multiples = matrix[..., column, None] / pivot[..., column, None]
            matrix = _cleaned(matrix - self._disturbed(multiples) * self._disturbed(pivot))
            matrix[..., column] = 0
            left = np.delete(left, row)
        return matrix, left, np.setdiff1d(every, left)

    def _disturbed(self, copies: np.ndarray) -> np.ndarray:
        turns = np.exp(2j * np.pi * self._random.random_sample(copies.shape))
        turns[0] = 0
        return copies * (1 + _DISTURBANCE * turns)


def _cleaned(copies: np.ndarray) -> np.ndarray:
    return copies * (np.abs(copies[0]) > np.abs(copies[1:] - copies[0]).max(axis=0))
