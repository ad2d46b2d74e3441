"""How eigenvalues move with their matrices, from the vectors that training gave.

Write A x = α z and B x = β z, and scale the left vectors w so that W† Z = 1. To first order, α
changes by w† dA x, β by w† dB x, and λ = α / β by w† (dA - λ dB) x / β.
"""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse.csgraph

from pl_gev._autodiff.bridges import FirstOrder
from pl_gev._base.arrays import dagger, divide, norm
from pl_gev._base.errors import IllConditionedWarning

# What is saved in place of a cluster's number, for an eigenvalue that has no derivative.
_DEFECTIVE, _INFINITE, _UNRESOLVED, _COPY_MISSING, _UNUSED = -1, -2, -3, -4, -5
_REASONS = {
    _DEFECTIVE: "is defective, as at an exceptional point, where it moves like a root of the "
    "change. Move the parameters off this point",
    _INFINITE: "is infinite or undetermined. Leave it out of your function before any arithmetic, "
    "or exchange the matrices and use 1/λ",
    _UNRESOLVED: "has no finite error bound. Leave it out of your function",
}
_REPEATED = (
    "The eigenvalue at index {} is repeated, so each copy gets the derivative of their mean. That "
    "is its own only while the level stays whole: a change that splits it has no derivative."
)
_VECTORS = (
    "Eigenvectors are not differentiable here; only eigenvalues are. Use eigvals, or hold the "
    "vectors fixed with jax.lax.stop_gradient, .detach() or autograd's getval."
)
_RATIO = (
    "The common factor of alpha and beta is arbitrary, so only functions of their ratio have a "
    "derivative. Use alpha / beta or beta / alpha."
)
# The computed vectors of a Jordan block differ by the square root of the rounding error, or less.
_PARALLEL = 1e-4
# And its left vector is as nearly orthogonal to its right one.
_ORTHOGONAL = 1e-6


class Eigenvalues(FirstOrder):
    """From the stack (A, B) or (A,) to the eigenvalues, with the vectors asked for below them."""

    is_complex = True
    refusal = (
        "Eigenvalues have first derivatives only. For second ones, take central differences of "
        "the gradient."
    )

    def __init__(
        self,
        solved: Callable[..., Any],
        takes: tuple[int, ...],
        count: int,
        vectors: tuple[str, ...],
        homogeneous: bool,
        epsilon: float,
    ) -> None:
        """``solved`` takes A, B and how many eigenvalues to find.

        ``vectors`` names fields of a Result, and ``epsilon`` is the framework's precision.
        """
        self._solved, self._vectors, self._homogeneous = solved, vectors, homogeneous
        self._pencil, self._size, self._rows = takes[0] == 2, takes[-1], 1 + homogeneous
        self._tolerance = epsilon**0.5
        self.takes, self.saves = takes, (2 * self._size + 3, self._size)
        self.gives = (self._rows + self._size * len(vectors), count)

    def run(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if not x.size:
            return np.empty(self.gives), np.empty(self.saves)
        count = asked = self.gives[1]
        while True:  # the mean of a level needs all its copies, even those not asked for
            output, saved = self._with_vectors(x, asked)
            if _COPY_MISSING not in saved[-1, :count]:
                break
            asked = min(2 * asked, self._size)
        padded = np.pad(saved, ((0, 0), (0, self._size - asked)))
        padded[-1, asked:] = _UNUSED
        return output[:, :count], padded

    def push(self, saved: np.ndarray, tangent: np.ndarray) -> np.ndarray:
        right, duals, (alpha, beta), labels = self._unpacked(saved)
        of_a, of_b = (
            (duals.conj() * (own @ right)).sum(axis=0) for own in (tangent[0], tangent[-1])
        )
        of_b, count = of_b * self._pencil, self.gives[1]
        # Each copy of a level has its own common factor of alpha and beta.
        rates = (of_a * beta - of_b * alpha) / np.where(beta == 0, 1, beta) ** 2
        moves = np.array([of_a + (_means(rates, labels) - rates) * beta, of_b])
        image = np.full(self.gives, complex(np.nan, np.nan))
        image[: self._rows] = (moves if self._homogeneous else _means(rates, labels))[..., :count]
        # Forward mode cannot know whether the user's function will use the entry.
        for members, reason in _without_derivative(labels[:count]):
            image[: self._rows, members] = complex(np.nan, np.nan)
            _warn(f"{reason} Its tangent is NaN.")
        _warn_of_repeats(labels, np.arange(len(labels)) < count)
        if self._vectors:
            _warn(f"{_VECTORS} Its tangent is NaN.")
        return image

    def pull(self, saved: np.ndarray, cotangent: np.ndarray) -> np.ndarray:
        right, duals, (alpha, beta), labels = self._unpacked(saved)
        if cotangent[self._rows :].any():
            raise ValueError(_VECTORS)
        for members, reason in _without_derivative(labels[: self.gives[1]]):
            if cotangent[:, members].any():
                raise ValueError(reason)
        cotangent = np.pad(cotangent[: self._rows], ((0, 0), (0, len(labels) - self.gives[1])))
        on_a = cotangent[0]
        on_b = cotangent[1] if self._homogeneous else -alpha * on_a
        scaling = np.abs(on_a * alpha + on_b * beta)
        if self._pencil and (scaling > self._tolerance * np.abs(on_a * alpha)).any():
            raise ValueError(_RATIO)
        _warn_of_repeats(labels, np.abs(on_a) > self._tolerance * np.abs(on_a).max(initial=0))
        divisor = np.where(beta == 0, 1, beta)
        evening = (_means(on_a * beta, labels) - on_a * beta) / divisor
        on_a, on_b = on_a + evening, on_b - evening * alpha / divisor
        return np.stack([(duals.conj() * on) @ right.T for on in (on_a, on_b)[: self.takes[0]]])

    def _with_vectors(self, x: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        result = self._solved(x[0], x[1] if self._pencil else None, count)
        values = result.eigenvalues
        ones = np.ones(len(values))
        pairs = np.array([result.alpha, result.beta] if self._homogeneous else [values, ones])
        output = np.vstack([pairs[: self._rows], *(getattr(result, f) for f in self._vectors)])
        A, B = x if self._pencil else (x[0], np.eye(self._size))
        labels = _clusters(values, result.error_bounds, self._homogeneous)
        pairs = np.where(labels >= 0, pairs, [[0], [1]])
        duals = _dual_vectors(A, B, result, pairs, labels)
        return output, np.vstack([result.eigenvectors, duals, pairs, labels])

    def _unpacked(self, saved: np.ndarray) -> tuple[np.ndarray, ...]:
        saved = saved[:, saved[-1].real != _UNUSED]
        right, duals, pairs, labels = np.split(saved, np.cumsum([self._size, self._size, 2]))
        return right, duals, pairs, labels[0].real.astype(int)


def _without_derivative(labels: np.ndarray) -> Iterator[tuple[np.ndarray, str]]:
    """Those eigenvalues, group by group, and what to say of each."""
    for label in np.unique(labels[labels < 0]):
        members, reason = np.flatnonzero(labels == label), _REASONS[label]
        yield members, f"No derivative: the eigenvalue at index {members.tolist()} {reason}."


def _copies(labels: np.ndarray) -> np.ndarray:
    """For each two eigenvalues, whether they are one level."""
    return ((labels[:, None] == labels) & (labels >= 0)) | np.eye(len(labels), dtype=bool)


def _means(values: np.ndarray, labels: np.ndarray) -> np.ndarray:
    copies = _copies(labels)
    return np.where(copies, values, 0).sum(axis=1) / copies.sum(axis=1)


def _warn_of_repeats(labels: np.ndarray, used: np.ndarray) -> None:
    """Once for all levels, and alike whichever copy a function has happened to pick."""
    copies = _copies(labels)
    if (repeated := np.flatnonzero((copies.sum(axis=1) > 1) & (copies @ used))).size:
        _warn(_REPEATED.format(repeated.tolist()))


def _clusters(values: np.ndarray, bounds: np.ndarray, homogeneous: bool) -> np.ndarray:
    """One number for all the eigenvalues that their error bounds cannot tell apart."""
    known = np.isfinite(values) & np.isfinite(bounds)
    labels = np.where(np.isfinite(values), _UNRESOLVED, _INFINITE)
    near = np.abs(values[known, None] - values[known]) <= bounds[known, None] + bounds[known]
    labels[known] = scipy.sparse.csgraph.connected_components(near)[1]
    if homogeneous and np.isinf(values[~known]).tolist() == [True]:  # then beta / alpha is smooth
        labels[~known] = len(values)
    return labels


def _dual_vectors(
    A: np.ndarray, B: np.ndarray, result: Any, pairs: np.ndarray, labels: np.ndarray
) -> np.ndarray:
    """W. A cluster that turns out to have no derivative gets the reason as its label."""
    right, left = result.eigenvectors, result.left_eigenvectors
    duals, (size_a, size_b) = np.zeros(left.shape, complex), (norm(A) or 1.0, norm(B) or 1.0)
    for label in np.unique(labels[labels >= 0]):
        members = np.flatnonzero(labels == label)
        x, y, (alpha, beta) = right[:, members], left[:, members], pairs[:, members]
        # Of A x / α and B x / β, the one with less cancellation.
        from_a = abs(alpha[0]) / size_a > abs(beta[0]) / size_b
        z = A @ x / alpha if from_a else B @ x / beta
        overlaps, partial = dagger(y) @ divide(z, norm(z)), len(labels) < len(A)
        if min(_rank(x, _PARALLEL), _rank(y, _PARALLEL)) < len(members):
            labels[members] = _DEFECTIVE
        elif partial and _has_more_copies(A, B, alpha[0], beta[0], len(members)):
            labels[members] = _COPY_MISSING
        elif partial and _rank(overlaps, _ORTHOGONAL) < len(members):
            labels[members] = _DEFECTIVE  # with a partner that was not asked for
        else:
            duals[:, members] = divide(y @ dagger(np.linalg.inv(overlaps)), norm(z))
    return duals


def _has_more_copies(
    A: np.ndarray, B: np.ndarray, alpha: complex, beta: complex, seen: int
) -> bool:
    size = abs(beta) * norm(A) + abs(alpha) * norm(B)
    return _rank(beta * A - alpha * B, 1e-11 * size) < len(A) - seen


def _rank(matrix: np.ndarray, floor: float) -> int:
    triangle = scipy.linalg.qr(matrix, mode="r", pivoting=True)[0]
    return int((np.abs(triangle.diagonal()) > floor).sum())


def _warn(message: str) -> None:
    warnings.warn(message, IllConditionedWarning, stacklevel=2)
