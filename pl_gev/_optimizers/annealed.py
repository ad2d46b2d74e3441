"""Adam with a falling rate, for a loss whose shot noise stays the same all the way down."""

import math

import numpy as np

from pl_gev._base.cost import BudgetSpent
from pl_gev._optimizers.base import Iterates, Memory
from pl_gev._optimizers.objective import Objective
from pl_gev._optimizers.sampling import WORTH_A_JOB, Pace
from pl_gev._optimizers.shot_adaptive import ShotAdaptive

_STEPS = 200
# The first step in radians: towards the wanted eigenvectors, and when already near them.
_SEARCH_RATE, _POLISH_RATE = 0.6, 0.06
# The weights that earlier steps keep in the mean of the gradient, and in that of its square.
_MOMENTUM, _SQUARES = 0.7, 0.9


class AnnealedShotAdaptive(ShotAdaptive):
    """What "shot-adaptive" is on the expectation-value circuit.

    There the noise does not shrink with the loss, so no measured loss tells when more shots are
    due. The budget is spread evenly over the steps instead, and the rate falls in a straight line
    to zero at the last, which averages the noise out.
    """

    def __init__(self, has_budget: bool) -> None:
        #: Without ``max_shots``, each circuit keeps the shots that it was given.
        self._has_budget = has_budget

    def pace(self, objective: Objective, done: int) -> tuple[int, int]:
        """The steps that are left, and the shots of each circuit in the next."""
        pace = Pace(objective.allowance, objective.circuits_per_gradient)
        least = objective.shots or 1
        if self._has_budget:
            least = max(math.ceil(WORTH_A_JOB / 3 / pace.circuits), int(pace.allowance.least))
        steps = math.floor(min(_STEPS - done, pace.batches, pace.left / least))
        if not self._has_budget:
            return steps, int(least)
        return steps, int(max(min(pace.left / max(steps, 1), pace.most), least))

    def iterate(self, objective: Objective, start: np.ndarray, memory: Memory) -> Iterates:
        state = {"params": start, "mean": 0 * start, "squares": 0 * start, "steps": 0} | memory
        first_rate = _POLISH_RATE if objective.aim > 0 else _SEARCH_RATE
        first_rate /= np.sqrt(objective.gates_per_weight)
        while state["steps"] < _STEPS:
            left, objective.shots = self.pace(objective, state["steps"])
            loss, gradient = objective.value_and_gradient(state["params"])
            steps = state["steps"] + 1
            mean = _MOMENTUM * state["mean"] + (1 - _MOMENTUM) * gradient
            squares = _SQUARES * state["squares"] + (1 - _SQUARES) * gradient**2
            spread = np.sqrt(squares / (1 - _SQUARES**steps))
            rate = first_rate * left / (left + steps - 1)
            step = rate * mean / (spread + spread.mean() + 1e-300)
            reached = loss + 2 * objective.margin(loss) <= objective.aim
            params = state["params"] if reached else state["params"] - step
            state = {"params": params, "mean": mean, "squares": squares, "steps": steps}
            memory.update(state, steps=_STEPS if reached else steps)
            yield params, loss
            if reached:
                return
        if self._has_budget:
            raise BudgetSpent("max_shots")

    def worth_restarting(self, memory: Memory, loss: float, enough: float) -> bool:
        return False
