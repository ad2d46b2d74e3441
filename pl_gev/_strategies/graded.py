"""Deflation for a graded block, whose small eigenvalues would drown beside its large ones.

The largest eigenvalue must leave first, and leave nothing of itself behind. That takes every entry
of its eigenvector to full relative accuracy, whereas angles give only absolute accuracy. So each
column is trained twice: once to learn the sizes of its entries, and once more on matrices that are
scaled to make those sizes equal. It goes by exact values, so a run with shots does without it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pl_gev._ansatz.column import Leaning
from pl_gev._answers.reordering import nearest_multiple
from pl_gev._base.arrays import divide, norm, unit_norms, unitary_through
from pl_gev._preconditioning.balancing import Balancing, balance
from pl_gev._preconditioning.grading import heaviest_matching, is_graded, log_sizes
from pl_gev._problems.kinds import kind_of
from pl_gev._problems.stage import Stage
from pl_gev._strategies.deflation import Deflation
from pl_gev._strategies.task import Task, Train, column_stage, exact_loss, first_columns

_ROUNDING = 1e-15
# No entry of a vector is taken as more doublings below the largest than this.
_DEEPEST = 900
# Entries yet unknown are left this many doublings below the rest, so that the start is near.
_HEADROOM = 4


class _Trained(NamedTuple):
    stage: Stage
    #: The first columns of Q and Z, for the block as it was before any scaling.
    vectors: np.ndarray
    #: The stage's first diagonal entries.
    pair: np.ndarray


def clear_graded_column(state: Deflation, train: Train, tolerance_share: float) -> None:
    matrices = state.block

    def train_from(centre: np.ndarray, spread: np.ndarray | float, scaling: Balancing) -> _Trained:
        stage = column_stage(scaling.apply(matrices))
        start = Leaning(_as_columns(centre, len(matrices)), spread)
        params = train(Task(replace(stage, _choices=(start, stage._choices[1])), tolerance_share))
        return _read(replace(stage, params=params), matrices, scaling)

    # With the largest eigenvalue gone, what is left may be badly scaled in its own right.
    # A graded B is left alone: undoing that scaling could spoil the cleared column.
    rescale = state.done and not is_graded(matrices[1:])
    even = balance(matrices) if rescale else Balancing.none(state.rows)
    rough = train_from(np.zeros((2, state.rows)), _heavy_entries(even.apply(matrices)), even)
    known = rough.vectors * _above_noise(rough.stage)
    scaling = _flattening(matrices, known[1], rough.pair)
    fine = train_from(_rescaled(known, scaling.rows, -scaling.columns), 1e-9, scaling)
    best = _best_of(rough, fine, matrices)
    stages = [
        replace(stage, positions=(0,) if stage is best.stage else ())
        for stage in (rough.stage, fine.stage)
    ]
    q, z = (unitary_through(vector[:, None]) for vector in best.vectors)
    state.split_off(stages, q, z, best.pair)


def _as_columns(vectors: np.ndarray, sides: int) -> np.ndarray:
    """The ansatz's first columns for those of Q and Z."""
    return np.stack([vectors[0].conj(), vectors[1]])[-sides:]


def _read(stage: Stage, matrices: np.ndarray, scaling: Balancing) -> _Trained:
    vectors = first_columns(stage, 1)[..., 0]
    pair = scaling.apply(matrices) @ vectors[1] @ vectors[0].conj()
    return _Trained(stage, _rescaled(vectors, -scaling.rows, scaling.columns), pair)


def _best_of(rough: _Trained, fine: _Trained, matrices: np.ndarray) -> _Trained:
    """The second training, as far as it fits the unscaled block as well as the first does."""
    limit = 10 * max(_residual(rough, matrices), _ROUNDING)
    # Where Az or Bz cancels, a pencil's scaled rows give q less accurately than its plain ones.
    mixed = fine._replace(vectors=np.stack([rough.vectors[0], fine.vectors[1]]))
    choices = [fine] if len(matrices) == 1 else [fine, mixed, fine._replace(vectors=rough.vectors)]
    return next((choice for choice in choices if _residual(choice, matrices) <= limit), rough)


def _residual(trained: _Trained, matrices: np.ndarray) -> float:
    (q, z), (units, scales) = trained.vectors, unit_norms(matrices)
    pair = trained.pair
    if len(pair) == 2:
        pair = nearest_multiple(pair, matrices @ z @ q.conj(), scales)
    return norm(units @ z - np.outer(divide(pair, scales), q))


def _rescaled(vectors: np.ndarray, *exponents: np.ndarray) -> np.ndarray:
    """Unit vectors, after multiplying their entries by powers of two."""
    powers = np.array(exponents)
    vectors = vectors * np.exp2(np.maximum(powers - powers.max(axis=1, keepdims=True), -_DEEPEST))
    return np.stack([divide(vector, norm(vector) or 1.0) for vector in vectors])


def _above_noise(stage: Stage) -> np.ndarray:
    """Which entries of the stage's two vectors mean anything."""
    sizes = np.abs(first_columns(stage, 1)[..., 0])
    noise = 30 * max(np.sqrt(exact_loss(stage, stage.params)), _ROUNDING)
    return sizes >= np.minimum(noise, sizes.max(axis=1, keepdims=True) / 4)


def _heavy_entries(matrices: np.ndarray) -> np.ndarray:
    """For each unitary, weights that draw a random start to the largest eigenvalue."""
    logs = np.maximum(log_sizes(matrices), -2 * _DEEPEST)
    weights = logs[:1].max(axis=2)
    if len(matrices) == 2:
        rows = heaviest_matching(logs[1])
        weights = np.stack([weights[0], weights[0, rows] - logs[1, rows].diagonal()])
    return np.exp2(3 * (weights - weights.max(axis=1, keepdims=True)))


def _flattening(matrices: np.ndarray, z: np.ndarray, pair: np.ndarray) -> Balancing:
    """The scaling that brings every entry of the eigenvector near 1.

    Row i of (βA - αB) z = 0 ties one entry of z to the others, which gives the size of entries too
    small to have been trained.
    """
    kind = kind_of(len(matrices))
    alpha, beta = log_sizes(np.append(pair, 1)[:2])
    a, b = log_sizes(kind.as_pencil(matrices))
    terms = np.maximum(np.maximum(a + beta, b + alpha), -9 * _DEEPEST)
    tying = terms if kind.tied else terms[heaviest_matching(terms)]
    gains = tying - tying.diagonal()[:, None]
    sizes = np.maximum(log_sizes(z), -_DEEPEST)
    for _ in z:
        sizes, before = np.minimum((gains + sizes).max(axis=1), 0), sizes
        if (sizes - before).max() < 0.5:
            break
    sizes = np.where(z == 0, np.minimum(sizes + _HEADROOM, 0), sizes)
    rows = sizes if kind.tied else (terms + sizes).max(axis=1)
    rows = np.maximum(rows - rows.max(), -_DEEPEST)
    columns = np.rint(sizes - sizes.max()).astype(int)
    return Balancing(-np.rint(rows).astype(int), columns)
