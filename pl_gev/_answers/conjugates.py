"""Giving the eigenpairs of real matrices the symmetry that the true ones have.

The circuits are complex, so each eigenvalue comes with a small error in any direction. No value is
moved unless the bounds allow it, and its own bound grows by the move.
"""

from dataclasses import replace

import numpy as np
import scipy.linalg

from pl_gev._answers.eigenvectors import residual_norms, unit_columns
from pl_gev._answers.reordering import reordered
from pl_gev._answers.result import Result
from pl_gev._base.arrays import dagger, divide, norm, unit_norms

_ROUNDING = 1e-14
_INDEPENDENT = 1e-3


def with_conjugate_symmetry(result: Result, pencil: np.ndarray) -> Result:
    """Real eigenvalues real, and each pair side by side with its upper member first.

    ``pencil`` is the real stack (A, B). The factors are reordered to match, but not changed.
    """
    values, bounds = result.eigenvalues.copy(), result.error_bounds
    vectors = np.stack([result.left_eigenvectors, result.eigenvectors])
    sound = ~result.doubtful & (np.isinf(values) | (np.abs(values.imag) <= bounds))
    for cluster in _clusters(values, bounds, sound):
        values[cluster] = values[cluster].real
        vectors[:, :, cluster] = [_real_basis(side[:, cluster]) for side in vectors]
    places = np.arange(len(values), dtype=float)
    for upper, lower in _partners(values, bounds, np.isfinite(values) & ~sound):
        if upper != lower:
            kept, other = (lower, upper) if bounds[lower] < bounds[upper] / 100 else (upper, lower)
            values[other], vectors[..., other] = values[kept].conj(), vectors[..., kept].conj()
            places[[upper, lower]] = min(upper, lower) + np.array([0, 0.5])
        elif (real := _vectors_if_real(result, pencil, upper)) is not None:
            values[upper], vectors[..., upper] = values[upper].real, real
    moves = np.abs(np.nan_to_num(values) - np.nan_to_num(result.eigenvalues))
    tidy = replace(
        result,
        eigenvalues=values,
        left_eigenvectors=vectors[0],
        eigenvectors=vectors[1],
        residuals=residual_norms(pencil, values, vectors[1]),
        error_bounds=bounds + moves,
    )
    return reordered(tidy, np.argsort(places, kind="stable"))


def _clusters(values: np.ndarray, bounds: np.ndarray, chosen: np.ndarray) -> list[np.ndarray]:
    """The chosen positions, in groups that may be one repeated eigenvalue."""
    finite = np.flatnonzero(chosen & np.isfinite(values))
    finite = finite[np.argsort(values[finite].real)]
    apart = np.diff(values[finite].real) > bounds[finite][1:] + bounds[finite][:-1]
    groups = np.split(finite, np.flatnonzero(apart) + 1)
    return [g for g in (*groups, np.flatnonzero(chosen & np.isinf(values))) if len(g)]


def _real_basis(vectors: np.ndarray) -> np.ndarray:
    """As many real vectors from the same eigenspace, as independent as can be."""
    parts, count = np.hstack([vectors.real, vectors.imag]), vectors.shape[1]
    if count > 1:
        triangle, order = scipy.linalg.qr(parts, mode="r", pivoting=True)
        if abs(triangle[count - 1, count - 1]) > _INDEPENDENT:  # a defective one has too few
            return unit_columns(parts[:, order[:count]]).real
    return unit_columns(vectors.real).real


def _partners(values: np.ndarray, bounds: np.ndarray, free: np.ndarray) -> list[tuple[int, int]]:
    """Each value with its nearest mirror image, which may be its own; the best matches first."""
    indices = np.flatnonzero(free)
    own, reach = values[indices], bounds[indices]
    gaps = np.abs(own[:, None] - own.conj())
    opposite = np.outer(own.imag > 0, own.imag < 0) | np.eye(len(own), dtype=bool)
    allowed = opposite & (gaps <= reach[:, None] + reach)
    found, taken = [], set()
    for first, second in indices[np.argwhere(allowed)[np.argsort(gaps[allowed], kind="stable")]]:
        if first not in taken and second not in taken:
            found.append((first, second))
            taken |= {first, second}
    return found


def _vectors_if_real(result: Result, pencil: np.ndarray, k: int) -> np.ndarray | None:
    """Real left and right vectors for the real part of a doubtful value, if there are good ones."""
    (a, b), scales = unit_norms(pencil)
    value = result.eigenvalues[k]
    vectors = np.stack([result.left_eigenvectors[:, k], result.eigenvectors[:, k]])
    with np.errstate(all="ignore"):
        shift = value * scales[1] / scales[0]

        def residual(point: complex, y: np.ndarray, x: np.ndarray) -> float:
            shifted = (a - point * b) / np.hypot(1, abs(point))
            return norm(y.conj() @ shifted) + norm(shifted @ x)

        limit = max(3 * residual(shift, *vectors), _ROUNDING)
        real = unit_columns(vectors.real.T).real.T
        if not residual(shift.real, *real) <= limit:
            # Near a defective eigenvalue, every point has vectors of its own.
            shifted = divide(result.T, scales[0]) - shift.real * divide(result.S, scales[1])
            y = scipy.linalg.blas.ztrsv(shifted, dagger(result.Z) @ vectors[1], trans=2)
            x = scipy.linalg.blas.ztrsv(shifted, y)
            real = unit_columns(unit_columns(np.stack([result.Q @ y, result.Z @ x]).T).real).real.T
        return real if residual(shift.real, *real) <= limit else None
