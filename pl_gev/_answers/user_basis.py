"""Undoing the scaling: factors, eigenvalues and bounds for the user's own matrices."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.linalg

from pl_gev._answers.eigenvector_refinement import scale_rows
from pl_gev._answers.eigenvectors import diagonal_pairs
from pl_gev._answers.reordering import reorder
from pl_gev._base.arrays import dagger, norm, times_power_of_two
from pl_gev._preconditioning.balancing import Scaled, equalise
from pl_gev._problems.stage import Stage

_EPS = float(np.finfo(float).eps)


class UserForm(NamedTuple):
    q: np.ndarray
    z: np.ndarray
    #: The stack of triangular factors, and where each diagonal entry was in the trained ones.
    upper: np.ndarray
    order: np.ndarray
    backward_error: float
    #: The loss of these columns, on the working matrices.
    loss: float


def in_user_basis(
    scaled: Scaled, upper: np.ndarray, bases: np.ndarray, order: np.ndarray
) -> UserForm:
    """The factors for the eigenvalues at ``order``, from the working ones and their (Q, Z)."""
    upper, q, z = reorder(upper, bases[0], bases[1], order)
    upper, q, z = upper[:, : len(order), : len(order)], q[:, : len(order)], z[:, : len(order)]
    loss = (norm(scaled.working @ z - q @ upper) / (norm(scaled.working) or 1.0)) ** 2
    q, z, upper = _unscaled(scaled, upper, q, z)
    residuals = scaled.given @ z - q @ upper
    errors = [norm(r) / (norm(m) or 1.0) for r, m in zip(residuals, scaled.given, strict=True)]
    return UserForm(q, z, upper, order, max(errors), loss)


def all_in_user_basis(
    scaled: Scaled, upper: np.ndarray, bases: np.ndarray, vectors: np.ndarray, enough: float
) -> UserForm:
    """The same for all eigenvalues, with right eigenvectors ``vectors``, in the trained order.

    Undoing a balancing magnifies errors as much as the first eigenvectors come to resemble one
    another. So if the backward error is above ``enough``, the diagonal takes the order in which
    each differs most from those before.
    """
    as_trained = in_user_basis(scaled, upper, bases, np.arange(len(vectors)))
    if as_trained.backward_error <= enough or scaled.singular or not np.any(scaled.balancing):
        return as_trained
    exponents = scaled.balancing.columns
    large_first = scale_rows(vectors, exponents)[np.argsort(-exponents, kind="stable")]
    order = scipy.linalg.qr(large_first, mode="r", pivoting=True)[1]
    pivoted = in_user_basis(scaled, upper, bases, order)
    return pivoted if pivoted.backward_error < as_trained.backward_error / 10 else as_trained


def _unscaled(
    scaled: Scaled, upper: np.ndarray, q: np.ndarray, z: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Unitary Q and Z for the user's own matrices, and the stack of triangular factors."""
    upper = times_power_of_two(upper, scaled.exponents[:, None, None])
    if not np.any(scaled.balancing):
        return q, z, upper
    # Undoing the balancing keeps the nested subspaces, but their bases must be made unitary.
    q = _unitary_basis(q, -scaled.balancing.rows)
    z = _unitary_basis(z, scaled.balancing.columns)
    direct, exponents = equalise(np.triu(dagger(q) @ scaled.given @ z))
    # The balanced diagonal is the more accurate one. A pencil's pairs only change in length.
    diagonal = np.arange(q.shape[1])
    accurate = upper[:, diagonal, diagonal]
    if not scaled.kind.tied:
        pairs, _ = diagonal_pairs(times_power_of_two(upper, -exponents[:, None, None]))
        lengths = (pairs.conj() * direct[:, diagonal, diagonal]).sum(axis=0)
        accurate = times_power_of_two(
            pairs * np.where(lengths == 0, _EPS, lengths), exponents[:, None]
        )
    upper = times_power_of_two(direct, exponents[:, None, None])
    upper[:, diagonal, diagonal] = accurate
    return q, z, upper


def _unitary_basis(vectors: np.ndarray, exponents: np.ndarray) -> np.ndarray:
    # Householder QR keeps the small rows accurate only if the large ones come first.
    order = np.argsort(-exponents, kind="stable")
    basis = scipy.linalg.qr(scale_rows(vectors, exponents)[order], mode="economic")[0]
    return basis[np.argsort(order)]


def eigenvalues_in_units(scaled: Scaled, values: np.ndarray) -> np.ndarray:
    """Any that overflows becomes inf."""
    finite = np.isfinite(values)
    with np.errstate(over="ignore", invalid="ignore"):
        found = times_power_of_two(np.where(finite, values, 0), scaled.unit)
    return np.where(finite, np.where(np.isfinite(found), found, np.inf), values)


def out_of_range(values: np.ndarray, in_units: np.ndarray) -> bool:
    """Whether an eigenvalue overflowed or underflowed on its way to the user's units."""
    ordinary = np.isfinite(values) & (np.abs(values) > 1e-8)
    return bool((ordinary & (np.isinf(in_units) | (in_units == 0))).any())


def bounds_in_units(scaled: Scaled, bounds: np.ndarray, eigenvalues: np.ndarray) -> np.ndarray:
    with np.errstate(over="ignore"):
        return np.where(np.isfinite(eigenvalues), np.ldexp(bounds, scaled.unit), np.inf)


def stages_in_units(scaled: Scaled, stages: list[Stage]) -> tuple[Stage, ...]:
    return tuple(replace(s, scales=np.ldexp(s.scales, scaled.exponents)) for s in stages)
