"""Eigenvectors, error bounds and doubts for finished factors, in the working matrices' units."""

import numpy as np

from pl_gev._answers.bounds import (
    absolute_bounds,
    chordal_bounds,
    doubtful,
    residual_bounds,
    tolerated,
)
from pl_gev._answers.eigenvector_refinement import Refinement
from pl_gev._answers.eigenvectors import diagonal_pairs, triangular_eigenvectors
from pl_gev._answers.hermitian import orthogonal_eigenpairs
from pl_gev._answers.remainder import Remainder
from pl_gev._base.arrays import norm
from pl_gev._preconditioning.balancing import Scaled
from pl_gev._preconditioning.grading import is_graded
from pl_gev._preconditioning.infinite import LARGEST_FOR_RANKS, nullity

_EPS = float(np.finfo(float).eps)
_TINY = 1e-150
_UNDERFLOW = 1e-300
_LARGE = 1e10
_NEARLY_EXACT = 1e-8
# Below this share of the norm, an eigenvalue of a well-scaled matrix is zero but for rounding.
_ROUNDED_ZERO = 1e-11


def rounding_error(matrices: np.ndarray) -> float:
    """The error of forming T and S in floats, which no residual shows."""
    return float(4 * _EPS * np.sqrt(matrices.shape[-1]) * norm(matrices))


class ErrorAnalysis:
    """For all N columns of Q and Z, or for the first few."""

    left: np.ndarray
    right: np.ndarray
    #: Each eigenvalue's error: absolute, and as a chordal distance.
    bounds: np.ndarray
    radii: np.ndarray

    def __init__(
        self,
        scaled: Scaled,
        bases: np.ndarray,
        upper: np.ndarray,
        values: np.ndarray,
        errors: np.ndarray,
        decided: bool,
    ) -> None:
        """``bases`` is (Q, Z), ``upper`` is (T, S), and ``errors`` is what those leave out.

        ``decided`` says that ranks found the infinite eigenvalues, which leaves no doubt of them.
        """
        self._scaled, self._bases, self.values = scaled, bases, values
        self._pencil = scaled.kind.as_pencil(upper)
        self._working = scaled.kind.as_pencil(scaled.working)
        self._graded = is_graded(scaled.working) or is_graded(scaled.given)
        infinite, rounding = np.isinf(values) & decided, rounding_error(scaled.working)
        noise, trained = norm(errors) + rounding, norm(errors[..., ~infinite]) + rounding

        floor = max(norm(errors), _EPS * norm(scaled.working), _TINY)
        inner = self._triangular_vectors(floor)
        if len(values) < scaled.working.shape[-1]:
            self._analyse_part(inner, noise or _TINY, floor)
        else:
            self._analyse_whole(inner, noise or _TINY, tolerated(trained) / 100)
        if scaled.singular:
            self.radii, self.bounds = np.ones(len(values)), np.full(len(values), np.inf)
        elif scaled.hermitian is not None and np.isfinite(values).all():
            # One matrix has its Schur vectors for eigenvectors.
            vectors = bases[1] if scaled.kind.tied else self.right
            self.right, bounds = orthogonal_eigenpairs(scaled.hermitian, values, vectors)
            self._lower_bounds(bounds, bounds < self.bounds)
        self.doubtful = self._doubts(noise, trained)
        # Ranks are clear-cut, unless finite eigenvalues fade into the infinite ones.
        large = np.isfinite(values) & (np.abs(values) > _LARGE)
        self.doubtful[infinite] = (large & ~(self.bounds < np.abs(values) / 2)).any()

    def _analyse_part(self, inner: np.ndarray, noise: float, floor: float) -> None:
        remainder = Remainder(self._working, self._pencil, self._bases, inner[0], floor)
        self.left, self.right = remainder.left, self._bases[1] @ inner[1]
        self.radii = remainder.chordal_bounds(noise)
        self.bounds = absolute_bounds(self.values, self.radii)

    def _analyse_whole(self, inner: np.ndarray, noise: float, good_enough: float) -> None:
        """With all eigenpairs at hand, vectors can be refined and bounds sharpened."""
        scaled, vectors, refinement = self._scaled, self._bases @ inner, None
        if noise < _NEARLY_EXACT and not scaled.singular:
            refinement = Refinement(self._working, self._pencil, self._bases, noise)
            if np.any(scaled.balancing):
                vectors = refinement.fit_to_unbalance(vectors, scaled.balancing)
        self.left, self.right = vectors
        if not scaled.singular:
            self.radii = chordal_bounds(self._pencil, noise)
            self.bounds = absolute_bounds(self.values, self.radii)
            self._sharpen(refinement, good_enough)

    def _doubts(self, noise: float, trained: float) -> np.ndarray:
        """``trained`` is the part of ``noise`` that does not come from splitting off infinity."""
        values, zeros = self.values, self._true_zeros(trained)
        found = doubtful(self.radii, self.bounds, trained, values, zeros)
        graded, hermitian = self._graded, self._scaled.hermitian
        if hermitian is not None:
            if noise > _NEARLY_EXACT:  # the tolerance has cost the digits, and not the matrices
                return found
            # Rows in different units, as a beam has, cancel between A and B.
            units = np.sqrt(hermitian[1].diagonal().real)
            graded = is_graded(hermitian[:1] / units / units[:, None])
        # Beside its own size, an eigenvalue may lose two thirds of the digits; only one third if
        # the problem is graded, or if splitting off infinity has cost some.
        strict = graded or noise > 10 * trained
        limit = max(tolerated(trained), 0 if strict else trained ** (1 / 3))
        return found | ((self.bounds > limit * np.abs(values)) & ~zeros)

    def _triangular_vectors(self, floor: float) -> np.ndarray:
        if not self._graded:
            return np.stack(triangular_eigenvectors(self._pencil, floor))
        # Two eigenvalues count as one only if they agree in their own leading digits.
        (alpha, beta), lengths = diagonal_pairs(self._pencil)
        blur = floor / np.maximum(lengths, floor)
        blur = np.where(beta == 0, blur, np.minimum(blur, 1e3 * floor * np.abs(alpha * beta)))
        return np.stack(triangular_eigenvectors(self._pencil, _TINY, np.minimum.outer(blur, blur)))

    def _sharpen(self, refinement: Refinement | None, good_enough: float) -> None:
        """Lower the bounds that say too little."""
        sizes = np.abs(self.values)
        loose = np.isfinite(sizes) & ~(self.bounds <= good_enough * sizes)
        if not loose.any():
            return
        sharp = residual_bounds(self._working, self.values, self.left, self.right)
        vectors = np.stack([self.left, self.right])
        for _ in range(3 if self._graded else 0):
            if refinement and not (sharp <= good_enough * sizes)[loose].all():
                vectors = refinement.deepened(vectors)
                sharp = np.fmin(sharp, residual_bounds(self._working, self.values, *vectors))
        self._lower_bounds(sharp, loose & (sharp < self.bounds))

    def _lower_bounds(self, bounds: np.ndarray, where: np.ndarray) -> None:
        heights = np.hypot(1, np.abs(self.values[where]))
        self.bounds[where] = bounds[where] + _UNDERFLOW
        self.radii[where] = np.minimum(self.radii[where], bounds[where] / heights / heights)

    def _true_zeros(self, noise: float) -> np.ndarray:
        """The values that stand for null vectors of A, and lie well clear of all other values."""
        sizes, working = np.abs(self.values), self._scaled.working
        resolved = self.bounds < sizes / 2
        clear = min(0.5, max(1e-3, tolerated(noise))) * sizes[resolved].min(initial=1.0)
        zeros = np.isfinite(sizes) & ~resolved & (self.bounds <= clear)
        zeros &= np.count_nonzero(working) == np.count_nonzero(self._scaled.given)  # no underflow
        rounded = zeros & (self.bounds < _ROUNDED_ZERO)
        if not zeros.any() or (np.array_equal(zeros, rounded) and self._is_well_scaled()):
            return zeros
        count = nullity(working[0]) if working.shape[-1] <= LARGEST_FOR_RANKS else 0
        return zeros & (sizes.argsort().argsort() < count)

    def _is_well_scaled(self) -> bool:
        """Otherwise an entry far below the norm may be what keeps an eigenvalue from zero."""
        return not (is_graded(self._scaled.working) or self._scaled.is_badly_scaled)
