"""Momentum descent for any noisy gradient rule, with averaged angles and a growing shot count."""

import math

import numpy as np

from pl_gev._optimizers.base import Iterates, Memory, Optimizer
from pl_gev._optimizers.objective import Objective
from pl_gev._optimizers.sampling import Pace, Schedule, reachable, with_enough_survivors

_MOMENTUM = 0.85
_EPOCH = 16
_TYPICAL_CURVATURE = 0.02
# A loss that rests above this is at a saddle, as no floor of gate noise is so high.
_SADDLE = 0.2
# A small budget is spread over at least this many steps.
_LEAST_STEPS = 60
# About the loss that shot noise leaves in one direction, times all the shots of a run.
_NOISE = 35.0


class ShotAdaptive(Optimizer):
    """Runs in epochs, and ends each by measuring the loss at a running average of the angles.

    While that loss keeps falling fast, noise is not the limit and the shots stay as they are;
    otherwise they grow. The run ends when the loss is below the aim with confidence, or when
    the average has stopped moving, which on a noisy device happens well above zero.
    Without shots, as for SPSA on an exact device, this is plain momentum descent.
    """

    name = "shot-adaptive"
    judges_noise = True

    def typical_iterations(self, directions: float) -> float:
        return 10 * directions**3  # SPSA on exact values; with shots, see schedule

    def schedule(self, objective: Objective, angles: int, floor: float) -> Schedule:
        pace, epoch = _pace(objective), _epoch(objective, np.zeros(angles))
        needed = _needed(objective, floor)
        first = max(pace.first(objective.shots or 1, _LEAST_STEPS), _even_share(objective))
        return Schedule(pace.values, first, 3 * epoch, 1.5 ** (1 / epoch), 3 * epoch, needed)

    def worth_restarting(self, memory: Memory, loss: float, enough: float) -> bool:
        """A floor of gate noise would be there again."""
        return loss > enough and (memory["blind"] or loss > _SADDLE)

    def iterate(self, objective: Objective, start: np.ndarray, memory: Memory) -> Iterates:
        fresh = "params" not in memory
        memory["blind"] = objective.has_false_minima
        if fresh:
            usual = objective.shots
            memory["shots"] = usual and _pace(objective).first(usual, _LEAST_STEPS)
            _fit_to_limits(objective, memory)
            loss = with_enough_survivors(objective, memory, lambda: objective.value(start))
            memory.update(params=start, velocity=0 * start, average=start, weight=0.0, steps=0)
            memory.update(level=loss, anchor=start)
            yield start, loss
        while True:
            measured = memory["params"]
            _fit_to_limits(objective, memory)
            loss = with_enough_survivors(objective, memory, lambda: _step(objective, memory))
            due = objective.shots and memory["steps"] % _epoch(objective, start) == 0
            finished = due and _end_epoch(objective, memory)
            loss = memory["level"] if finished else loss
            yield memory["average"] if objective.shots else measured, loss
            if finished:
                return


def _pace(objective: Objective) -> Pace:
    return Pace(objective.allowance, objective.circuits_per_gradient)


def _needed(objective: Objective, floor: float = 0.0) -> float:
    """About the shots that each circuit needs, over all steps."""
    each = objective.dilution * objective.allowance.device.variance_factor
    shots = _NOISE * (2 * objective.directions) ** 2 * each / reachable(objective.aim, floor)
    return shots / objective.circuits_per_gradient


def _even_share(objective: Objective) -> float:
    """Momentum needs many steps of like noise, so few jobs share the shots evenly."""
    pace = _pace(objective)
    if math.isinf(pace.batches):
        return 0.0
    return min(pace.left, _needed(objective)) / max(pace.batches, 1)


def _fit_to_limits(objective: Objective, memory: Memory) -> None:
    if memory["shots"]:
        memory["shots"] = _pace(objective).next(max(memory["shots"], _even_share(objective)), 0)


def _scatter(objective: Objective, params: np.ndarray) -> float:
    """How many gradients make one: a rule like SPSA sees only a few directions at a time."""
    return max(1.0, 2 * params.size / max(1, objective.circuits_per_gradient - 1))


def _epoch(objective: Objective, params: np.ndarray) -> int:
    return round(_EPOCH * _scatter(objective, params))


def _step(objective: Objective, memory: Memory) -> float:
    params = memory["params"]
    loss, gradient = objective.value_and_gradient(params)
    scatter = _scatter(objective, params)
    # Momentum would pile up the scatter of such a rule, so its steps are shorter still.
    rate = 2 / (objective.curvature * (3.5 * scatter - 2.5))
    velocity = _MOMENTUM * memory["velocity"] - rate * gradient
    params = objective.constrain(params + velocity)
    # The average forgets over an epoch, and trusts an iterate in proportion to its shots.
    trust = memory["shots"] or 1
    window = min(_epoch(objective, params), 1 + memory["steps"] / 4)
    weight = (1 - 1 / window) * memory["weight"] + trust
    average = memory["average"] + trust / weight * (params - memory["average"])
    memory.update(params=params, velocity=velocity, average=average, weight=weight)
    memory["steps"] += 1
    return loss


def _end_epoch(objective: Objective, memory: Memory) -> bool:
    """Measure the average's loss, adapt the shots, and say whether to stop."""
    shots = memory["shots"]
    per_epoch = _epoch(objective, memory["params"]) * objective.circuits_per_gradient
    # A few percent of the epoch's shots, so that noise seldom decides the comparison.
    objective.shots = int(min(shots * max(1, per_epoch // 32), Pace(objective.allowance, 1).most))
    loss = objective.value(memory["average"])
    margin = objective.margin(loss)
    moved = float(np.sum((memory["average"] - memory["anchor"]) ** 2))
    improving = loss < 0.7 * memory["level"]
    memory.update(level=loss, anchor=memory["average"])
    if not improving:
        steps = 3 * _epoch(objective, memory["params"])
        memory["shots"] = math.floor(_pace(objective).grown(shots, 2, steps))
    resting = not improving and _TYPICAL_CURVATURE * moved < 0.1 * reachable(objective.aim, loss)
    return loss + margin <= objective.aim or (resting and margin < loss)
