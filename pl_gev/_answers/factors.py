"""From trained unitaries to the answer: triangular factors, eigenpairs and their errors."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pl_gev._answers import user_basis
from pl_gev._answers.completeness import within_error_bounds
from pl_gev._answers.eigenvector_refinement import scale_rows
from pl_gev._answers.eigenvectors import residual_norms, unit_columns
from pl_gev._answers.error_analysis import ErrorAnalysis
from pl_gev._answers.reordering import nearest_multiple
from pl_gev._base.arrays import dagger, norm, quotients
from pl_gev._preconditioning.balancing import Scaled
from pl_gev._preconditioning.centring import centre_of, centred_loss
from pl_gev._problems.stage import Stage
from pl_gev._problems.targets import Wanted

_EPS = float(np.finfo(float).eps)


class Triangularization(NamedTuple):
    """What a strategy has trained: all N columns of Q and Z, or the first few."""

    q: np.ndarray
    z: np.ndarray
    stages: list[Stage]
    #: For all N columns: the sizes of the diagonal blocks that were solved independently.
    blocks: tuple[int, ...] = ()
    #: The diagonals of T and S as the stages gave them, with infinite eigenvalues decided. Without
    #: them, the diagonals are those of the product, and an S_kk that is only residual becomes 0.
    pairs: np.ndarray | None = None
    #: For the first few: the block that remains, and whether it holds no wanted eigenvalue.
    rest: np.ndarray = np.zeros((1, 0, 0))
    none_missed: bool | None = True
    #: After a miss: whether it lies outside the sector of the user's states.
    none_missed_in_sector: bool = False


class Factors:
    """T and S of the working matrices, for unitaries that are trained or not.

    With ``wanted``, the answer keeps the best k of the eigenvalues that they hold. With
    ``centres``, convergence is judged on the centred matrices too, as they were trained.
    """

    def __init__(
        self, scaled: Scaled, found: Triangularization, wanted: Wanted | None, centres: bool
    ) -> None:
        self._scaled, self._found, self._wanted = scaled, found, wanted
        self._centres = centres
        self.none_missed = found.none_missed
        images = scaled.working @ found.z
        product = dagger(found.q) @ images
        self._upper = np.triu(product)
        #: The worst loss of any block by itself. For a few columns, it is what the loss would be
        #: if all N were as far from clear.
        self.worst_block_loss = 0.0
        size, count = found.z.shape
        if count < size:
            residuals = images - found.q @ self._upper
            self._loss = _weight(residuals, scaled.working)
            self.worst_block_loss = self._judged_loss(residuals, scaled.working) * size / count
            self._clear_noise(self._upper, scaled.working, self._loss)
            self._errors = images - found.q @ self._upper
        else:
            self._loss = _weight(np.tril(product, -1), product)
            self._finish_blocks(product)
            self._errors = product - self._upper
        self._values = quotients(*scaled.kind.as_pencil(self._upper).diagonal(axis1=1, axis2=2))
        if scaled.hermitian is not None:
            self._make_real()
        self._kept = wanted.best(self._values) if wanted else np.arange(count)
        self.eigenvalues = user_basis.eigenvalues_in_units(scaled, self._values[self._kept])
        self.out_of_range = user_basis.out_of_range(self._values[self._kept], self.eigenvalues)

    @cached_property
    def answer(self) -> dict[str, Any]:
        """The fields of a Result that follow from the factors."""
        scaled, found, wanted, upper = self._scaled, self._found, self._wanted, self._upper
        bases, decided = np.stack([found.q, found.z]), found.pairs is not None
        analysis = ErrorAnalysis(scaled, bases, upper, self._values, self._errors, decided)
        if wanted:
            form = user_basis.in_user_basis(scaled, upper, bases, self._kept)
        else:
            enough = max(1e-13, 100 * np.sqrt(self._loss))
            form = user_basis.all_in_user_basis(scaled, upper, bases, analysis.right, enough)
        order = form.order
        values = user_basis.eigenvalues_in_units(scaled, self._values[order])
        left = right = unit_columns(scale_rows(analysis.right[:, order], scaled.balancing.columns))
        if scaled.hermitian is None:
            left = unit_columns(scale_rows(analysis.left[:, order], scaled.balancing.rows))
        T, S = scaled.kind.as_pencil(form.upper)
        as_trained = np.array_equal(order, np.arange(len(self._values)))
        return {
            "eigenvalues": values,
            "eigenvectors": right,
            "left_eigenvectors": left.copy(),
            "residuals": residual_norms(scaled.given, values, right),
            "error_bounds": user_basis.bounds_in_units(scaled, analysis.bounds[order], values),
            "doubtful": analysis.doubtful[order],
            "complete": self._complete(analysis),
            "_complete_in_sector": found.none_missed_in_sector,
            "T": T,
            "S": S,
            "Q": form.q,
            "Z": form.z,
            "stages": user_basis.stages_in_units(scaled, found.stages),
            "loss": form.loss if wanted else self._loss,
            "backward_error": form.backward_error,
            "_order": None if as_trained else tuple(order.tolist()),
        }

    def _judged_loss(self, residuals: np.ndarray, matrices: np.ndarray) -> float:
        plain = _weight(residuals, matrices)
        centre = centre_of(matrices) if self._centres else 0j
        return max(plain, centred_loss(residuals, matrices, centre)) if centre else plain

    def _complete(self, analysis: ErrorAnalysis) -> bool | None:
        if self._wanted is None:
            return True
        if self._scaled.singular:
            return None
        found = self._found
        return within_error_bounds(found.none_missed, found.rest, analysis, self._wanted)

    def _finish_blocks(self, product: np.ndarray) -> None:
        """Take each block's loss, and settle the diagonals."""
        blocks, pairs = self._found.blocks or (product.shape[-1],), self._found.pairs
        for size, end in zip(blocks, np.cumsum(blocks), strict=True):
            span = slice(end - size, end)
            block, upper = product[:, span, span], self._upper[:, span, span]
            lower = np.tril(block, -1)
            self.worst_block_loss = max(self.worst_block_loss, self._judged_loss(lower, block))
            if pairs is None:
                self._clear_noise(upper, upper, _weight(lower, block))
        if pairs is not None:
            _set_diagonal(self._upper, pairs)

    def _clear_noise(self, upper: np.ndarray, matrices: np.ndarray, loss: float) -> None:
        """Zero each S_kk that is only residual, so that an infinite eigenvalue comes out as inf."""
        if self._scaled.kind.tied:
            return
        diagonal = np.arange(upper.shape[-1])
        sizes = np.abs(upper[:, diagonal, diagonal]) / [[norm(m) or 1.0] for m in matrices]
        level = min(30 * max(np.sqrt(loss), _EPS), 1e-8)
        undetermined = (sizes <= level).all(axis=0)
        infinite = diagonal[(sizes[1] <= level) & ~undetermined]
        upper[1, infinite, infinite] = 0
        if self._scaled.singular:
            upper[:, diagonal[undetermined], diagonal[undetermined]] = 0

    def _make_real(self) -> None:
        """An imaginary part of a Hermitian problem's eigenvalue is only error."""
        finite = np.flatnonzero(np.isfinite(self._values) & (self._values.imag != 0))
        self._values[finite] = self._values[finite].real
        pairs = self._upper.diagonal(axis1=1, axis2=2).copy()
        pairs[:, finite] = np.stack([self._values[finite], np.ones(len(finite))])[: len(pairs)]
        _set_diagonal(self._upper, pairs)


def _set_diagonal(upper: np.ndarray, pairs: np.ndarray) -> None:
    for k, pair in enumerate(pairs.T):
        own = upper[:, k, k]
        as_it_is = len(pair) == 1 or np.array_equal(pair, own)
        upper[:, k, k] = pair if as_it_is else nearest_multiple(pair, own, np.ones(2))


def _weight(part: np.ndarray, whole: np.ndarray) -> float:
    return (norm(part) / (norm(whole) or 1.0)) ** 2
