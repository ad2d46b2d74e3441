"""One step of shot-newton: a batch of probes, a fit, and a damped Gauss-Newton move."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from pl_gev._optimizers.objective import Objective
from pl_gev._optimizers.sampling import with_enough_survivors
from pl_gev._optimizers.shot_newton.frame import Frame
from pl_gev._optimizers.shot_newton.local_model import Fit, LocalModel
from pl_gev._optimizers.shot_newton.probes import Probes, Readings

# A probe is as long as it takes to raise the loss by this many times itself, plus this many counts.
# Shorter ones drown in shot noise, and along longer ones the amplitudes are not linear.
_RISE, _RISE_COUNTS = 3.5, 30
# If only the sum of the entries is measured, its steep directions hide the curvature of its flat
# ones from long probes, so these are shorter.
_SUMMED_RISE, _SUMMED_RISE_COUNTS = 1.5, 5
# The damping over the residual loss, as in Levenberg-Marquardt's method.
_DAMPING = 0.15
# The range of a learned factor on that damping.
_LEAST_CAUTION, _MOST_CAUTION = 0.02, 4.0
# The more tangents a stage has, the worse its weakest gains are fitted, and an undamped step along
# those is a random leap. So the factor is at least the square of their number over this.
_WELL_FITTED_TANGENTS = 20
# Shot noise is the limit once the loss that is left is within this factor of it.
_NOISE_LIMITED = 2.7
# Progress means cutting a loss to this fraction.
_PROGRESS = 0.7


@dataclass
class State:
    """All that one step hands on to the next. A checkpoint holds these fields."""

    params: np.ndarray
    shots: float
    model: dict[str, Any]
    #: The loss that the last batch measured, and how much of that is not the floor.
    level: float = 0.3
    residual: float = 0.3
    #: The loss that steps could still remove, as far as all batches so far can tell.
    doubt: float = 1.0
    #: Whether any batch has shown that the start is not the answer.
    moving: bool = False
    #: Whether the last batch saw little more than shot noise.
    settled: bool = False
    #: The residual loss at the last real progress, and the steps since.
    milestone: float = math.inf
    idle: int = 0
    #: A factor on the damping, and the last step as tangents, from which that is learned.
    caution: float = 1.0
    heading: np.ndarray = field(default_factory=lambda: np.zeros(0))


class _Loss(NamedTuple):
    """A squared length, and what shot noise alone would make it."""

    seen: float
    noise: float


def saddle_steps(objective: Objective) -> int:
    """After so many steps without progress, the loss is taken to be as low as it goes."""
    return 12 if objective.may_reach_zero else 3


def take_step(objective: Objective, state: State, freedom: np.ndarray) -> None:
    """Replace the fields of ``state``. ``freedom`` is as ``Objective.freedom`` gives it."""
    frame, model = (
        Frame(objective),
        LocalModel(**state.model),
    )
    centre, live = objective.constrain(state.params), np.flatnonzero(freedom.any(axis=0))
    tangents = frame.tangents(centre)[live]
    seen = _probe(objective, state, model, tangents, live)
    residual, jacobian, noise = model.update(objective, tangents, seen)
    # Rounding by sigma sets the centre a little apart from the angles that are being refined.
    residual = residual + (state.params - centre).ravel()[live] @ jacobian
    free = freedom[:, live]
    fit, tangents = Fit(residual, free @ jacobian, noise), free @ tangents
    step, removable = _gauss_newton(fit, tangents, objective.frequency, state.caution)

    state.level = float(seen.centre[objective.bins.marked].sum())
    state.moving = state.moving or _shows_a_slope(objective, seen)
    whole = _Loss(float(np.sum(residual**2)), float(np.trace(noise, axis1=1, axis2=2).sum()))
    state.residual = whole.seen - whole.noise
    if not objective.bins.by_entry:  # a sum has no slope in its flat directions, but a level
        whole = _Loss(max(whole.seen, state.level), whole.noise)
    if _sees_only_the_sum(objective):  # it could still be removed, so do not begin to average
        state.doubt = max(state.doubt, 2 * state.level)
    # Where no step helps, it is a saddle to push through, or after a while the least loss there is.
    stalled = state.idle >= saddle_steps(objective)
    step = step * _weigh(state, whole, removable if stalled else whole)
    if state.moving:
        state.params = frame.move(state.params, step.reshape(centre.shape))
        turn = frame.turn(centre, objective.constrain(state.params))
        _learn_caution(state, step @ tangents, turn)
        model.carry(turn, step[live])
    state.model = vars(model)


def _sees_only_the_sum(objective: Objective) -> bool:
    return objective.may_reach_zero and not objective.bins.by_entry


def _probe(
    objective: Objective, state: State, model: LocalModel, tangents: np.ndarray, live: np.ndarray
) -> Readings:
    centre = objective.constrain(state.params)
    low = _sees_only_the_sum(objective)
    times, counts = (_SUMMED_RISE, _SUMMED_RISE_COUNTS) if low else (_RISE, _RISE_COUNTS)
    rise = times * state.level + counts * objective.dilution / state.shots
    probes = Probes(objective, tangents, _curvature(model.jacobian(tangents)), rise)
    # Probes may reach into the padding, as those of a gradient rule do. Steps never go there.
    stack = centre + (probes.offsets @ np.eye(centre.size)[live]).reshape(-1, *centre.shape)
    outcomes = with_enough_survivors(objective, vars(state), lambda: objective.binned(stack))
    return probes.read(outcomes)


def _shows_a_slope(objective: Objective, seen: Readings) -> bool:
    """False at a minimum whose slopes are all noise, where a step would spoil a warm start."""
    marked = objective.bins.marked
    surprise = seen.slopes[:, marked] ** 2 / seen.slope_variance
    high = seen.centre[marked].mean() > 0.6 * seen.heights.mean()
    return bool(high or surprise.mean() > 1 + 3 * math.sqrt(2 / surprise.size))


def _curvature(jacobian: np.ndarray) -> np.ndarray:
    return np.tensordot(jacobian, jacobian, ((0, 2), (0, 2)))


def _gauss_newton(
    fit: Fit, tangents: np.ndarray, frequency: float, caution: float
) -> tuple[np.ndarray, _Loss]:
    """A damped step, and the part of the loss that is within reach of steps."""
    curvature, identity = _curvature(fit.jacobian), np.eye(len(tangents))
    pull = np.einsum("kac,kc->a", fit.jacobian, fit.residual)
    damping = _DAMPING * frequency * np.sum(fit.residual**2) + 1e-14
    # Mostly the natural metric, in which a step is as long as the turn that it gives Q and Z.
    metric = 3.6 * (tangents @ tangents.conj().T).real + 0.1 * identity
    step = -np.linalg.solve(curvature + caution * damping * metric, pull)
    reach = np.linalg.inv(curvature + damping * identity)
    pull_noise = np.tensordot(fit.jacobian @ fit.noise, fit.jacobian, ((0, 2), (0, 2)))
    return step, _Loss(float(pull @ reach @ pull), float(np.vdot(reach, pull_noise)))


def _weigh(state: State, whole: _Loss, left: _Loss) -> float:
    """The share of the step to take: all while batches disagree, and less as they average out."""
    seen, noise = left.seen, max(left.noise, 1e-100)
    if whole.seen < max(_PROGRESS * state.milestone, _NOISE_LIMITED * whole.noise):
        state.milestone, state.idle = min(whole.seen, state.milestone), 0
    else:
        state.idle += 1
    state.settled = seen < _NOISE_LIMITED * noise or not state.moving
    if not state.moving:
        state.doubt = noise
        return 0.0
    # A Kalman filter on one number, which forgets the past if this batch contradicts it.
    before = max(state.doubt, 2 * (seen - 1.3 * noise))
    state.doubt = before * noise / (before + noise)
    return before / (before + noise)


def _learn_caution(state: State, heading: np.ndarray, turn: np.ndarray) -> None:
    """Damp less while steps go on in one direction, and more when they turn back."""
    lengths = np.linalg.norm(state.heading) * np.linalg.norm(heading)
    if lengths > 0:
        cosine = np.vdot(state.heading, heading).real / lengths
        state.caution *= math.exp(-1.5 * cosine)
    least = max(_LEAST_CAUTION, (len(heading) / _WELL_FITTED_TANGENTS) ** 2)
    state.caution = min(max(state.caution, least), _MOST_CAUTION)
    state.heading = turn @ heading
