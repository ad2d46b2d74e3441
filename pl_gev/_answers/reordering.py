"""Moving eigenvalues along the diagonal of finished triangular factors."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pl_gev._answers.result import Result
from pl_gev._base.arrays import dagger, divide, norm, unit_norms


def reorder(
    pencil: np.ndarray, q: np.ndarray, z: np.ndarray, order: Sequence[int] | np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """New factors, Q and Z, with the eigenvalue that was at ``order[k]`` at position k.

    ``pencil`` is the stack (T, S), or T alone, whose Q stays equal to Z. Q and Z may have more
    rows than columns. Each eigenvalue keeps its value, however small it is beside the others.
    """
    pencil, q, z = (np.array(array, dtype=complex) for array in (pencil, q, z))
    scales = unit_norms(pencil)[1]
    places = list(range(pencil.shape[-1]))
    for target, wanted in enumerate(order):
        for k in range(places.index(wanted) - 1, target - 1, -1):
            _swap(pencil, q, z, k, scales)
            places[k], places[k + 1] = places[k + 1], places[k]
    return pencil, q, z


def reordered(result: Result, order: np.ndarray) -> Result:
    """The result with its eigenvalues, and all that belongs to them, in this order."""
    if np.array_equal(order, np.arange(len(order))):
        return result
    factors = np.stack([result.T, result.S])[: result.stages[0]._kind.sides]
    factors, q, z = reorder(factors, result.Q, result.Z, order)
    names = ("eigenvalues", "eigenvectors", "left_eigenvectors", "error_bounds", "doubtful")
    moved = {name: getattr(result, name)[..., order] for name in (*names, "residuals")}
    places = order if result._order is None else np.array(result._order)[order]
    S = factors[1] if len(factors) == 2 else result.S
    return replace(result, **moved, T=factors[0], S=S, Q=q, Z=z, _order=tuple(places.tolist()))


def with_real_beta(result: Result) -> Result:
    """The result with Q's columns turned, so that the diagonal of S is real and not negative."""
    turns = np.exp(1j * np.angle(result.beta))
    T, S = turns.conj()[:, None] * np.stack([result.T, result.S])
    np.fill_diagonal(S, np.abs(result.beta))
    return replace(result, T=T, S=S, Q=result.Q * turns)


def _swap(pencil: np.ndarray, q: np.ndarray, z: np.ndarray, k: int, scales: np.ndarray) -> None:
    """Exchange positions k and k + 1, by turning the second one's eigenvector to the front."""
    pair = slice(k, k + 2)
    exchanged = pencil[:, [k + 1, k], [k + 1, k]]
    if len(pencil) == 1:
        (first, coupling), (_, second) = pencil[0, pair, pair]
        left = right = _rotation(np.array([coupling, second - first]))
    else:
        t, s = (divide(m, norm(m) or 1.0) for m in pencil[:, pair, pair])
        row = s[1, 1] * t[0] - t[1, 1] * s[0]
        right = _rotation(np.array([row[1], -row[0]]))
        left = _rotation(max(t @ right[:, 0], s @ right[:, 0], key=norm))
    pencil[:, pair, k:] = dagger(left) @ pencil[:, pair, k:]
    pencil[:, : k + 2, pair] = pencil[:, : k + 2, pair] @ right
    q[:, pair], z[:, pair] = q[:, pair] @ left, z[:, pair] @ right
    pencil[:, k + 1, k] = 0
    for place, old in zip((k, k + 1), exchanged.T, strict=True):
        new = pencil[:, place, place]
        pencil[:, place, place] = old if len(pencil) == 1 else nearest_multiple(old, new, scales)


def _rotation(first: np.ndarray) -> np.ndarray:
    """A 2 x 2 unitary whose first column points along ``first``. For zero, an exchange."""
    a, b = divide(first, norm(first)) if first.any() else np.array([0, 1])
    return np.array([[a, -b.conjugate()], [b, a.conjugate()]])


def nearest_multiple(old: np.ndarray, new: np.ndarray, scales: np.ndarray) -> np.ndarray:
    """The multiple of the pair ``old`` nearest to ``new``, for matrices of norms ``scales``."""
    unit = divide(old, scales)
    if not unit.any():
        return new
    unit = divide(unit, norm(unit))
    return unit * np.vdot(unit, divide(new, scales)) * scales
