"""Steering the first columns of an ansatz towards the wanted eigenvectors.

Any eigenvector clears a column, so the usual loss cannot choose among them. The columns z are
therefore trained first to minimise |M z|², for a *guide* M. That is the same circuit with M encoded
and its first columns marked whole. The usual loss then takes them to eigenvectors.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pl_gev._ansatz.column import Column
from pl_gev._base.arrays import dagger, norm
from pl_gev._problems.encoding import as_amplitudes, pad_with_zeros
from pl_gev._problems.marks import WholeColumns
from pl_gev._problems.setup import Setup
from pl_gev._problems.stage import Stage
from pl_gev._problems.targets import Largest, Nearest, Outermost, Target
from pl_gev._strategies.task import Task, Train, first_columns

# A guide's training ends once steps gain less than this share of its loss: very little where its
# minimum is the answer, and more where it only gives a start.
_TO_THE_MINIMUM, _TO_A_START = 1e-9, 1e-2
# Rounds end after so many, or once one turns the columns by less than this squared sine.
_MOST_ROUNDS, _SETTLED = 4, 1e-3
# With shots, the usual loss gets this share of a stage's budget.
_FINAL_SHARE = 0.75
# The slope from which the lowest eigenvalue is approached, for a spectrum as tall as it is wide.
_TILT = 0.1
# Turns by this angle leave no wide gap among the directions, wherever they stop.
_GOLDEN_ANGLE = 2.399963


class Guide(NamedTuple):
    matrix: np.ndarray
    #: Whether its minimum is a variational principle, and so has to be reached.
    variational: bool
    #: For a method that goes in rounds: the next guide, from the columns that the last one gave.
    following: Callable[[np.ndarray], np.ndarray] | None = None


def choose_guide(
    target: Target, matrices: np.ndarray, hermitian: np.ndarray | None, found: np.ndarray
) -> Guide:
    """For the block that remains once the eigenvalues ``found`` have been split off.

    ``hermitian`` is a Hermitian pencil with the block's eigenvectors, if there is one.
    """
    if len(matrices) == 1:
        return _for_matrix(target, matrices[0], hermitian is not None, len(found))
    if hermitian is not None and isinstance(target, Outermost):
        return _least_quotient(target.side * hermitian[0], hermitian[1])
    a, b = matrices
    if isinstance(target, Nearest):
        return _inverse_iteration(b, a - target.point * b)
    if isinstance(target, Largest):
        return _inverse_iteration(a, b)
    distances = target.distance(found[np.isfinite(found)])
    return _inverse_iteration(*target.moebius(matrices, distances.min() if len(distances) else 0))


def train_guided(train: Train, task: Task, guide: Guide, columns: int, in_rounds: bool) -> Stage:
    """The task's stage, trained. ``task.start`` is for the guide, and holds angles for Z alone."""
    stage, pencil = task.stage, len(task.stage.params) == 2
    # With shots, each training's share is of what those before it have left.
    for_guides = task.budget_share * (1 - _FINAL_SHARE)
    gain = _TO_THE_MINIMUM if guide.variational else _TO_A_START
    rough = task._replace(budget_share=for_guides / (1 + pencil), gain=gain)

    def guided_by(matrix: np.ndarray, start: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        blank = _guide_stage(stage, matrix, columns)
        params = train(rough._replace(stage=blank, start=start))
        return params, first_columns(replace(blank, params=params), columns)[1]

    params, z = guided_by(guide.matrix, task.start)
    for _ in range(_MOST_ROUNDS):
        if not (in_rounds and guide.following):
            break
        before = z
        params, z = guided_by(guide.following(before), params)
        if norm(z - before @ (dagger(before) @ z)) ** 2 < _SETTLED:
            break
    if pencil:  # if Z moved while Q is still random, the guide's work would be lost
        left = train(rough._replace(start=None, gain=_TO_A_START, fixed_z=params[0]))
        params = np.stack([left[0], params[0]])
    share = (task.budget_share - for_guides) / (1 - for_guides)
    return replace(stage, params=train(task._replace(start=params, budget_share=share)))


def _for_matrix(target: Target, a: np.ndarray, is_hermitian: bool, turn: int) -> Guide:
    if isinstance(target, Nearest):
        return Guide(a - target.point * np.eye(len(a)), is_hermitian)
    if is_hermitian:
        return Guide(_lifted(target.side * a if isinstance(target, Outermost) else -a @ a), True)
    if isinstance(target, Outermost):
        # Seen head-on, a conjugate pair ties, and the guide would lead midway between the two.
        centred = a - a.trace() / len(a) * np.eye(len(a))
        aspect = norm(centred + dagger(centred)) / (norm(centred - dagger(centred)) or np.inf)
        slope = (-1) ** turn * min(_TILT * aspect, 1)
        return Guide(_lifted(target.side * (1 + 1j * slope) * a), False)
    # The largest eigenvalue may lie in any direction, so each turn takes another.
    return Guide(_lifted(-np.exp(1j * _GOLDEN_ANGLE * turn) * a), False)


def _lifted(matrix: np.ndarray) -> np.ndarray:
    """The guide that minimises Re z† matrix z.

    It is the Hermitian part H, shifted by Gershgorin's bound so that no eigenvalue is negative.
    Then |H z|² is least at the lowest eigenvector of H.
    """
    hermitian = (matrix + dagger(matrix)) / 2
    diagonal = hermitian.diagonal().real
    floor = (diagonal + np.abs(diagonal) - np.abs(hermitian).sum(axis=0)).min()
    return hermitian - floor * np.eye(len(matrix))


def _least_quotient(a: np.ndarray, b: np.ndarray) -> Guide:
    """Dinkelbach's method for the least ρ = z†Az / z†Bz: minimise z†(A - ρB)z, and update ρ."""

    def following(z: np.ndarray) -> np.ndarray:
        return _lifted(a - np.vdot(z, a @ z).real / np.vdot(z, b @ z).real * b)

    lowest_on_diagonal = (a.diagonal().real / b.diagonal().real).min()
    return Guide(_lifted(a - lowest_on_diagonal * b), True, following)


def _inverse_iteration(numerator: np.ndarray, denominator: np.ndarray) -> Guide:
    """Each round trains z until ``denominator @ z`` points along ``numerator @`` the last z."""

    def following(z: np.ndarray) -> np.ndarray:
        images = np.linalg.qr(numerator @ z)[0]
        return denominator - images @ (dagger(images) @ denominator)

    return Guide(denominator, False, following)


def _guide_stage(stage: Stage, matrix: np.ndarray, columns: int) -> Stage:
    ansatz, padded = Setup.of(stage).ansatz, pad_with_zeros(matrix[None])
    if not isinstance(ansatz, Column):  # which keeps out of the padding by itself
        padding = np.arange(stage.size, padded.shape[-1])
        padded[0, padding, padding] = norm(matrix) or 1.0
    amplitudes, scale = as_amplitudes(padded)
    choices = ansatz, WholeColumns(columns)
    return Stage(amplitudes, stage.size, stage.params[-1:], np.array([scale]), (), choices)
