"""Gauss-Newton steps under shot noise and gate noise, with one batch of circuits for each."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pl_gev._optimizers.base import Iterates, Memory, Optimizer
from pl_gev._optimizers.objective import Objective
from pl_gev._optimizers.sampling import Pace, Schedule, reachable
from pl_gev._optimizers.shot_newton.local_model import LocalModel
from pl_gev._optimizers.shot_newton.probes import Layout
from pl_gev._optimizers.shot_newton.step import State, saddle_steps, take_step


class _Pacing(NamedTuple):
    #: A small budget is spread over at least this many steps.
    least_steps: int
    #: Shots grow by this factor, while the budget pays for so many more steps.
    growth: float
    last_steps: int


# The summed loss shows less of its curvature in each batch, so it needs more and smaller ones.
_USUAL, _SUMMED = _Pacing(25, 1.9, 4), _Pacing(100, 1.2, 12)
# Steps without progress that are allowed beyond a saddle's, and before the attempt is given up.
_SLOW, _PATIENCE = 3, 40
# A loss that will not fall is given up once shot noise is this share of it.
_STALLED = 0.005
# The loss that shot noise leaves in one direction, times each circuit's shots, and the floor that
# doubles it.
_NOISE, _FLOOR_DOUBLES = 0.085, 0.012


class ShotNewton(Optimizer):
    """Shots grow whenever their noise is the limit, until the aim or the device's floor."""

    name = "shot-newton"
    own_derivatives = "probes"
    judges_noise = True

    def schedule(self, objective: Objective, angles: int, floor: float) -> Schedule:
        layout, (least, growth, last) = Layout.of(objective, angles), _pacing(objective)
        first = Pace(objective.allowance, layout.circuits).first(objective.shots or 1, least)
        descent, needed = 2 + 0.4 * layout.directions, _needed(objective, layout, floor)
        return Schedule(layout.circuits, first, descent, min(growth, 1.65), last, needed)

    def worth_restarting(self, memory: Memory, loss: float, enough: float) -> bool:
        """A floor of gate noise would be there again."""
        return loss > enough and (memory["blind"] or memory["state"]["residual"] > loss / 4)

    def iterate(self, objective: Objective, start: np.ndarray, memory: Memory) -> Iterates:
        freedom = objective.freedom(start)
        layout = Layout.of(objective, int(freedom.any(axis=0).sum()))
        # Without single entries, a false minimum looks like a floor.
        blind = objective.has_false_minima and not objective.bins.by_entry
        if "state" not in memory:
            # Format version 1 had other probes. Its angles and shots carry over.
            old = dict(memory.get("successor") or memory)
            usual = old.get("shots") or objective.shots or 1
            pace = Pace(objective.allowance, layout.circuits)
            shots = pace.first(usual, _pacing(objective).least_steps)
            params = old.get("average", old.get("params", start))
            state = State(params, shots, vars(LocalModel.guess(objective)))
            state = _advance(objective, state, freedom, layout)
            memory.clear()
            memory.update(state=vars(state), reported=False, blind=blind)
            if not old:
                yield start, state.level
        memory["state"].pop("scatter", None)  # format version 2 had these two as well
        memory["state"]["model"].pop("evidence", None)
        while True:
            state = State(**memory["state"])
            if memory["reported"]:
                if _finished(objective, state, layout):
                    return
                state = _advance(objective, state, freedom, layout)
            memory.update(state=vars(state), reported=True, blind=blind)
            yield state.params, state.level


def _needed(objective: Objective, layout: Layout, floor: float = 0.0) -> float:
    """About the shots that each circuit needs, over all batches."""
    each = objective.dilution * objective.allowance.device.variance_factor
    count = layout.directions
    noise = _NOISE * layout.shifts**1.2 * math.sqrt(count)
    if not objective.bins.by_entry:
        noise *= count / 1.7
    return each * noise * (1 + floor / _FLOOR_DOUBLES) / reachable(_aim(objective, layout), floor)


def _aim(objective: Objective, layout: Layout) -> float:
    """The loss that is left scatters about its mean, and the more so in fewer directions."""
    return objective.aim / (1 + 6 / max(layout.directions, 1))


def _pacing(objective: Objective) -> _Pacing:
    return _SUMMED if objective.may_reach_zero and not objective.bins.by_entry else _USUAL


def _advance(objective: Objective, state: State, freedom: np.ndarray, layout: Layout) -> State:
    """Work on a copy, so that a batch that fails changes nothing."""
    pace, shots = Pace(objective.allowance, layout.circuits), state.shots
    _, growth, last_steps = _pacing(objective)
    if state.settled:
        shots = pace.grown(shots, growth if state.moving else 4, last_steps)
    state = replace(state, shots=pace.next(shots, 2 * _needed(objective, layout)))
    take_step(objective, state, freedom)
    return state


def _finished(objective: Objective, state: State, layout: Layout) -> bool:
    aim = _aim(objective, layout)
    if state.idle > saddle_steps(objective) + _SLOW:  # what holds the loss up is not shot noise
        least = max(reachable(aim, state.level), _STALLED * state.residual)
        return state.doubt <= least or state.idle > _PATIENCE
    return state.settled and state.doubt <= reachable(aim, state.level - max(state.residual, 0.0))
