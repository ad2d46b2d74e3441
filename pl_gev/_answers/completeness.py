"""Whether an eigenvalue that is better than the k-th has been missed.

Once some columns are trained, the other eigenvalues are those of the block that remains. A Möbius
transform M of that block has the better ones outside the unit circle, so the question is whether
the spectral radius ρ of M is below 1. Repeated squaring answers it, since

    |trace(M^p)| / N  ≤  ρ^p  ≤  |M^p|.

Only the answer leaves this module. The powers of M hold the missing eigenvector, and to take it
from them would be a classical eigensolver.
"""

import math

import numpy as np
import scipy.sparse.csgraph

from pl_gev._ansatz.base import Unitary
from pl_gev._ansatz.sweeps import first_columns_of
from pl_gev._answers.error_analysis import ErrorAnalysis, rounding_error
from pl_gev._answers.remainder import complement
from pl_gev._base.arrays import dagger, divide, norm, quotients, unit_norms
from pl_gev._problems.kinds import kind_of
from pl_gev._problems.operators import matrix_of
from pl_gev._problems.pauli_pencil import MOST_QUBITS_TO_CHECK
from pl_gev._problems.stage import PauliStage
from pl_gev._problems.targets import Target, Wanted

# Any more, and rounding would decide on which side of the circle an eigenvalue lies.
_SQUARINGS = 50
# Smaller entries of a unit vector or matrix are what terms that cancel leave behind.
_ROUNDING = 1e-13


def none_nearer(rest: np.ndarray, target: Target, distance: float) -> bool | None:
    """Whether no eigenvalue of ``rest`` is below ``distance``; None if that cannot be told."""
    if not rest.size or distance == -math.inf:
        return True
    if not distance < math.inf:
        return False
    numerator, denominator = target.moebius(kind_of(len(rest)).as_pencil(rest), distance)
    if not numerator.any():
        return True
    try:
        power = np.linalg.solve(denominator, numerator)
    except np.linalg.LinAlgError:  # an eigenvalue lies at the pole, which is outside the circle
        return False
    log_norm = 0.0
    for _ in range(_SQUARINGS):
        length = norm(power)
        if not length < math.inf:
            return False
        if length == 0 or (log_norm := log_norm + math.log(length)) < 0:
            return True
        power = divide(power, length)
        if abs(power.trace()) > len(power) * math.exp(-log_norm):
            return False
        power, log_norm = power @ power, 2 * log_norm
    return None


def none_missed(
    matrices: np.ndarray, q: np.ndarray, z: np.ndarray, rest: np.ndarray, wanted: Wanted
) -> bool | None:
    """Whether the k best eigenvalues of the columns Q and Z are no worse than any of ``rest``.

    An eigenvalue that is better by less than the k-th column's own residual counts as a tie.
    """
    kind, images = kind_of(len(matrices)), matrices @ z
    upper = np.triu(dagger(q) @ images)
    alpha, beta = kind.as_pencil(upper).diagonal(axis1=1, axis2=2)
    values = quotients(alpha, beta)
    last = wanted.best(values)[-1]
    distance = float(wanted.target.distance(values)[last])
    if math.isfinite(distance):
        error = norm(images[..., last] - upper[..., last] @ q.T) + 2 * rounding_error(matrices)
        distance -= error if kind.tied else error * (1 + abs(values[last])) / abs(beta[last])
    return none_nearer(rest, wanted.target, distance)


def none_missed_by_measured(
    stage: PauliStage, target: Target, distance: float
) -> tuple[bool | None, bool | None]:
    """Whether nothing beside the stage's columns is below ``distance``: at all, and in its sector.

    Only for a small problem are the matrices formed, and the answer known.
    """
    if stage.qubits > MOST_QUBITS_TO_CHECK:
        return None, None
    ansatz = stage._choices[0]
    matrices = np.stack([matrix_of(terms, stage.qubits) for terms in stage._pauli_sums])
    z = first_columns_of(ansatz, stage.params[0], len(stage.positions))
    q = z if len(matrices) == 1 else matrices[1] @ z

    def verdict(rows: np.ndarray) -> bool | None:
        rest = dagger(complement(q[rows])) @ matrices[:, rows[:, None], rows] @ complement(z[rows])
        return none_nearer(rest, target, distance)

    whole, rows = verdict(np.arange(len(z))), sector_rows(matrices, ansatz)
    return whole, whole or (whole if len(rows) == len(z) else verdict(rows))


def sector_rows(matrices: np.ndarray, ansatz: Unitary) -> np.ndarray:
    """The basis states to which the ansatz, and then the matrices, lead from the user's states.

    Without such states, they are all.
    """
    size, states = matrices.shape[-1], getattr(ansatz, "states", None)
    if not states:
        return np.arange(size)
    angles = np.random.default_rng(0).uniform(-np.pi, np.pi, ansatz.shape)
    reached = np.abs(first_columns_of(ansatz, angles, len(states))[:size]).max(axis=1) > _ROUNDING
    sizes = np.abs(unit_norms(matrices)[0]).max(axis=0)
    _, parts = scipy.sparse.csgraph.connected_components(sizes > _ROUNDING, directed=False)
    return np.flatnonzero(np.isin(parts, parts[reached]))


def within_error_bounds(
    verdict: bool | None, rest: np.ndarray, analysis: ErrorAnalysis, wanted: Wanted
) -> bool | None:
    """The verdict of ``none_missed``, or None where the error bounds leave room for the other."""
    target, values, bounds = wanted.target, analysis.values, analysis.bounds
    kept, dropped = np.split(target.ranking(values), [wanted.k])
    distances = target.distance(values)
    with np.errstate(invalid="ignore", divide="ignore"):
        # A chordal disc of radius r about infinity stays outside the circle of radius 1 / 2r.
        outside = target.least_distance_outside(np.maximum(0.5 / analysis.radii - 1, 0))
        least = np.where(np.isinf(bounds), outside, distances - bounds)
        most = np.where(np.isinf(bounds), np.inf, distances + bounds)
    if not verdict:
        surely_missed = verdict is False and none_nearer(rest, target, least[kept[-1]]) is False
        return False if surely_missed else None
    worst_kept = np.where(analysis.doubtful, most, distances)[kept].max()
    best_dropped = np.where(analysis.doubtful, least, distances)[dropped].min(initial=np.inf)
    if not worst_kept <= best_dropped:
        return None
    if analysis.doubtful[kept].any():
        return none_nearer(rest, target, worst_kept) or None
    return True
