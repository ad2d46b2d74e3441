"""Momentum descent for noisy gradients, with averaged angles and a growing shot count."""

from __future__ import annotations

import math

import numpy as np

from pl_gev._errors import PostSelectionError
from pl_gev._objective import Objective
from pl_gev._optimizers.base import Memory, Optimizer, Report

_MOMENTUM = 0.85
_EPOCH = 16
_TYPICAL_CURVATURE = 0.02


def first_shots(dilution: float) -> int:
    """Enough to see the slope at a random start."""
    return math.ceil(200 * dilution)


class ShotAdaptive(Optimizer):
    """Runs in epochs, and ends each by measuring the loss at a running average of the angles.

    While that loss keeps halving, noise is not the limit and the shots stay as they are;
    otherwise they double. The run ends when the loss is below the aim with confidence, or when
    the average has stopped moving, which on a noisy device happens well above zero.
    """

    name = "shot-adaptive"
    judges_noise = True

    def typical_iterations(self, angles: int) -> int:
        return 200

    def minimize(
        self, objective: Objective, start: np.ndarray, memory: Memory, report: Report
    ) -> None:
        if not memory:
            memory.update(params=start, velocity=0 * start, average=start, weight=0.0, steps=0)
            memory.update(shots=objective.shots, level=math.inf, anchor=start)
        while True:
            if objective.shots is not None:
                objective.shots = memory["shots"]
            try:
                loss = _step(objective, memory)
                finished = memory["steps"] % _EPOCH == 0 and _end_epoch(objective, memory)
            except PostSelectionError:
                if memory["shots"] >= objective.max_shots:
                    raise
                memory["shots"] = int(min(4 * memory["shots"], objective.max_shots))
                continue
            report(memory["average"], memory["level"] if finished else loss)
            if finished:
                return


def _step(objective: Objective, memory: Memory) -> float:
    params = memory["params"]
    loss, gradient = objective.value_and_gradient(params)
    # A rule with fewer circuits than angles, like SPSA, adds noise in proportion to the gradient.
    scatter = max(1.0, 8 * params.size / objective.circuits_per_gradient - 4)
    velocity = _MOMENTUM * memory["velocity"] - 2 / (objective.curvature * scatter) * gradient
    params = objective.constrain(params + velocity)
    # The average forgets over an epoch, and trusts an iterate in proportion to its shots.
    trust = memory["shots"] or 1
    weight = (1 - 1 / min(_EPOCH, 1 + memory["steps"] / 4)) * memory["weight"] + trust
    average = memory["average"] + trust / weight * (params - memory["average"])
    memory.update(params=params, velocity=velocity, average=average, weight=weight)
    memory["steps"] += 1
    return loss


def _end_epoch(objective: Objective, memory: Memory) -> bool:
    """Measure the average's loss, adapt the shots, and say whether to stop."""
    shots = memory["shots"]
    if shots:
        # About half a gradient's shots, so that noise seldom decides the comparison.
        objective.shots = int(
            min(shots * max(4, objective.circuits_per_gradient // 2), objective.max_shots)
        )
    loss = objective.value(memory["average"])
    margin = objective.margin(loss)
    moved = float(np.sum((memory["average"] - memory["anchor"]) ** 2))
    improving = loss + margin < 0.5 * memory["level"]
    memory.update(level=loss, anchor=memory["average"])
    if shots and not improving:
        # Grow only while the budget still pays for enough steps to settle at the new level.
        affordable = objective.shots_left / (2 * _EPOCH * objective.circuits_per_gradient)
        memory["shots"] = max(shots, int(min(2 * shots, affordable, objective.max_shots)))
    resting = not improving and _TYPICAL_CURVATURE * moved < 0.1 * objective.aim
    return loss + margin <= objective.aim or resting
