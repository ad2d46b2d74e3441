"""How far each eigenvalue can be from the truth, given the backward error or its own residual."""

import numpy as np
import scipy.sparse.csgraph

from pl_gev._answers.eigenvectors import diagonal_pairs, triangular_eigenvectors
from pl_gev._base.arrays import dagger

_EPS = float(np.finfo(float).eps)
_SAFETY = 3
# First-order theory needs the shift to be small beside the distance to the next eigenvalue,
# and beside the eigenvalue itself or the norms, which are near 1.
_SHARE_OF_GAP = 0.02
_NEAR_ZERO = 1e-8


def chordal_bounds(pencil: np.ndarray, noise: float) -> np.ndarray:
    """Chordal radii that hold the true eigenvalues, if (T, S) is off by ``noise`` in norm.

    With condition numbers κ, the resolvent at z is at most Σ κ_j / distance(z, λ_j). So an
    eigenvalue well apart from the rest moves by at most 2 κ noise, and any by about N κ noise.
    """
    (alpha, beta), _ = diagonal_pairs(pencil)
    size = len(alpha)
    distances = np.abs(np.outer(alpha, beta) - np.outer(beta, alpha))
    shifts = _first_order_shifts(pencil, noise, 0.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        crowding = shifts / np.maximum(distances - 2 * shifts[:, None], 0)
    np.fill_diagonal(crowding, 0)
    apart = crowding.sum(axis=1) <= 0.5
    if apart.all():
        return np.minimum(2 * shifts, 1)
    crowded = np.minimum(size * shifts, _cluster_bounds(pencil, noise, distances))
    return np.minimum(np.where(apart, 2 * shifts, crowded), 1)


def absolute_bounds(values: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """Bounds on |error| from chordal radii: infinite for a disc that reaches infinity."""
    with np.errstate(all="ignore"):
        height = np.hypot(1, np.abs(values))
        return np.where(radii * height < 1, radii * height**2 / (1 - radii * height), np.inf)


def doubtful(
    radii: np.ndarray, bounds: np.ndarray, noise: float, values: np.ndarray, zeros: np.ndarray
) -> np.ndarray:
    """Which eigenvalues to mark. All is in the units of matrices whose norms are near 1.

    ``zeros`` says which values stand for a true zero, which has no digit to get right.
    """
    finite = np.isfinite(values)
    no_digit = finite & (bounds > np.abs(values) / 2) & ~zeros
    unbounded = (radii == 1) | (finite & np.isinf(bounds))
    return (radii > tolerated(noise)) | unbounded | no_digit


def tolerated(noise: float) -> float:
    """The error above which conditioning has cost over a third of the digits, and more than two."""
    return max(noise ** (2 / 3), 300 * noise, 1e-100)


def _first_order_shifts(
    pencil: np.ndarray, noise: float, closest: np.ndarray | float
) -> np.ndarray:
    """κ times ``noise``, for each eigenvalue."""
    left, right = triangular_eigenvectors(pencil, noise, closest)
    with np.errstate(divide="ignore", over="ignore"):
        return noise / (np.abs(left.diagonal() * right.diagonal()) * diagonal_pairs(pencil)[1])


def _cluster_bounds(pencil: np.ndarray, noise: float, distances: np.ndarray) -> np.ndarray:
    """Bounds for nearly defective eigenvalues, whose κ is all but infinite.

    An eigenvalue that moves by r cannot tell its neighbours within r apart, so κ is taken with no
    gap below r, and r is found that equals the resulting shift. For a Jordan block of size k this
    gives r ~ noise^(1/k). Eigenvalues whose discs touch may also trade places.
    """
    size = len(distances)
    low, high = np.full(size, min(noise, 1.0) / 10), np.ones(size)
    for _ in range(8):
        middle = np.sqrt(low * high)
        enough = _first_order_shifts(pencil, noise, middle) <= middle / size
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    _, cluster = scipy.sparse.csgraph.connected_components(distances <= high[:, None] + high)
    return np.where(cluster[:, None] == cluster, distances + high, 0).max(axis=1)


def residual_bounds(
    pencil: np.ndarray, values: np.ndarray, left: np.ndarray, right: np.ndarray
) -> np.ndarray:
    """A bound on each eigenvalue's error, or inf. The vectors are unit columns, for (A, B).

    It goes entry by entry, since the whole norm says nothing of a graded matrix's small values.
    With r = Ax - λBx and the exact left vector y, the error is y†r / y†Bx. The computed y stands in
    for the exact one, and a second-order term allows for the difference.
    """
    bounds, finite = np.full(len(values), np.inf), np.isfinite(values)
    values, y, x = values[finite], left[:, finite], right[:, finite]
    with np.errstate(all="ignore"):
        r, s = _residuals(pencil, x, values), _residuals(dagger(pencil), y, values.conj())
        through_r, through_s = np.abs(y).T @ r, s.T @ np.abs(x)
        overlaps = np.abs((y.conj() * (pencil[1] @ x)).sum(axis=0))
        first = np.maximum(through_r.diagonal(), through_s.diagonal()) / overlaps
        gaps = np.abs(values[:, None] - values)
        # Equal eigenvalues with independent vectors move together, by no more than their sum.
        together = (gaps <= _SAFETY * (first[:, None] + first)) & (np.abs(dagger(x) @ x) < 0.9)
        np.fill_diagonal(together, True)
        gaps[together] = np.inf
        second = (through_s / overlaps[:, None] * (through_r.T / overlaps) / gaps).sum(axis=1)
        found = _SAFETY * (np.where(together, first, 0).sum(axis=1) + second)
        apart = (found[:, None] < _SHARE_OF_GAP * gaps).all(axis=1)
        small = found < np.maximum(_SHARE_OF_GAP * np.abs(values), _NEAR_ZERO)
    bounds[finite] = np.where(apart & small, found, np.inf)
    return bounds


def _residuals(pencil: np.ndarray, vectors: np.ndarray, values: np.ndarray) -> np.ndarray:
    """|Ax - λBx|, with the rounding errors of forming it."""
    (ax, bx), (a_terms, b_terms) = pencil @ vectors, np.abs(pencil) @ np.abs(vectors)
    return np.abs(ax - bx * values) + _EPS * (a_terms + b_terms * np.abs(values))
