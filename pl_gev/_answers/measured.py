"""Eigenvalues, residuals and error bounds from measured moments, in the units of a PauliPencil.

The right vector x gives the one-sided value, whose error is of first order in its residual. With
the left vector y, the two-sided value μ = y†Ax / y†Bx has one of second order. By a theorem of
Kahan, Parlett and Jiang, μ is an exact eigenvalue once A is changed by the larger of the two
residuals, and its condition number there is κ = 1 / |y†Bx|. Their product is the error to first
order.
"""

from typing import NamedTuple

import numpy as np

from pl_gev._answers.bounds import tolerated
from pl_gev._answers.eigenvectors import triangular_eigenvectors
from pl_gev._answers.hermitian import shared_in_clusters
from pl_gev._base.arrays import dagger
from pl_gev._problems.criteria import Residual, best_triangle, squared_residuals

# Noise is allowed for by so many standard errors: in a squared residual, and in an eigenvalue.
_RESIDUAL_ERRORS, _VALUE_ERRORS = 2, 3
# The first-order bound is doubled, as that of a whole spectrum is.
_SAFETY = 2
# Once κ times the left residual is this large, the correction may be worse than the error.
_LEFT_TOO_ROUGH = 1.0


class Eigenpairs(NamedTuple):
    """One entry or column for each trained column, in the order of those."""

    values: np.ndarray
    #: With room for noise, as the bounds have.
    residuals: np.ndarray
    bounds: np.ndarray
    #: Which values their condition number has cost many digits.
    ill_conditioned: np.ndarray
    #: The eigenvectors as combinations of the columns Z, and of the left columns Y if known.
    right: np.ndarray
    left: np.ndarray | None


def measured_loss(draws: np.ndarray) -> tuple[float, float]:
    """The mean squared residual of the columns: as measured, and with room for noise.

    Here and below, ``draws`` holds measured ``residual_moments``, and then noisy copies of them.
    """
    criterion = Residual([{}] * (draws.shape[1] - 1), 1 / draws.shape[-1])
    losses = np.array([*map(criterion.value, draws)])
    return max(float(losses[0]), 0.0), float(_upper(losses))


def of_hermitian_matrix(draws: np.ndarray) -> Eigenpairs:
    """The columns are the eigenvectors, and an eigenvalue lies within the residual of each."""
    values, vectors = draws[:, 1].diagonal(axis1=1, axis2=2).real, np.eye(draws.shape[-1])
    residuals = _residuals(draws, vectors, values)
    bounds = shared_in_clusters(values[0], residuals + _VALUE_ERRORS * values.std(axis=0))
    return Eigenpairs(
        values[0] + 0j, residuals, bounds, np.zeros(len(bounds), bool), vectors, vectors
    )


def one_sided(draws: np.ndarray) -> Eigenpairs:
    """Without a left vector, nothing bounds the error."""
    triangles = np.array([*map(best_triangle, draws)])
    pencil = np.stack([triangles[0], np.eye(draws.shape[-1])])
    vectors = triangular_eigenvectors(pencil, np.sqrt(measured_loss(draws)[1]) + 1e-150)[1]
    values, unbounded = triangles.diagonal(axis1=1, axis2=2), np.ones(len(vectors), dtype=bool)
    residuals = _residuals(draws, vectors, values)
    return Eigenpairs(values[0], residuals, np.inf * unbounded, unbounded, vectors, None)


def two_sided(draws: np.ndarray, left_draws: np.ndarray, overlaps: np.ndarray) -> Eigenpairs:
    """``left_draws`` are for A† and the columns Y, and ``overlaps`` are draws of Y†AZ and Y†BZ."""
    rough = one_sided(draws)
    try:
        values, left = two_sided_values(overlaps, rough.right)
    except np.linalg.LinAlgError:  # Y has no part along some right vector
        return rough
    conditions = np.linalg.norm(left, axis=0)
    left = left / conditions
    residuals = _residuals(draws, rough.right, values)
    left_residuals = _residuals(left_draws, left, values.conj())
    changes = np.maximum(residuals, left_residuals)
    bounds = _SAFETY * conditions * changes + _VALUE_ERRORS * values.std(axis=0)
    usable = conditions * left_residuals < _LEFT_TOO_ROUGH
    return Eigenpairs(
        np.where(usable, values[0], rough.values),
        np.where(usable, residuals, rough.residuals),
        np.where(usable, bounds, np.inf),
        ~usable | (conditions * changes > [*map(tolerated, changes)]),
        rough.right,
        left,
    )


def two_sided_values(overlaps: np.ndarray, right: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The values of each draw, and the left vectors with y†Bx = 1 for their own x, and else 0."""
    duals = np.linalg.inv(overlaps[:, 1] @ right)
    return (duals @ overlaps[:, 0] @ right).diagonal(axis1=1, axis2=2), dagger(duals[0])


def _residuals(draws: np.ndarray, vectors: np.ndarray, values: np.ndarray) -> np.ndarray:
    pairs = zip(draws, values, strict=True)
    squares = [squared_residuals(moments, vectors, vectors * own) for moments, own in pairs]
    return np.sqrt(_upper(np.array(squares)))


def _upper(squares: np.ndarray) -> np.ndarray:
    """A square that comes out below zero shows an error of at least that size."""
    return np.abs(squares[0]) + _RESIDUAL_ERRORS * squares[1:].std(axis=0)
