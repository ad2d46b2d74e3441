"""Two quasi-Newton methods. They need only what a device can measure: losses and gradients."""

import warnings
from functools import cache

import numpy as np
import scipy.optimize

from pl_gev._optimizers.base import Iterates, Memory, Optimizer
from pl_gev._optimizers.objective import Objective

# The loss is at most 1 and varies over radians, so its curvature is well below 1.
_FIRST_INVERSE_CURVATURE = 20.0

#: Angles, their loss and its gradient.
_Point = tuple[np.ndarray, float, np.ndarray]


class Bfgs(Optimizer):
    """BFGS with SciPy's line search, for gradients that cost about as much as a value."""

    name = "bfgs"
    aim = 1e-26
    enough = 1e-19
    max_iterations = 50_000

    def typical_iterations(self, directions: float) -> float:
        return 6 + 4 * directions

    def seconds_per_iteration(self, angles: int) -> float:
        return 1e-8 * angles**2

    def patience(self, angles: int) -> int:
        return 60 + 2 * angles

    def final_patience(self, angles: int) -> int:
        return 10 + angles // 2

    def iterate(self, objective: Objective, start: np.ndarray, memory: Memory) -> Iterates:
        if not memory:
            loss, gradient = objective.value_and_gradient(start)
            inverse = _FIRST_INVERSE_CURVATURE * np.eye(start.size)
            memory.update(params=start, loss=loss, gradient=gradient, inverse=inverse)
            yield start, loss
        while True:
            direction = -(memory["inverse"] @ memory["gradient"].ravel()).reshape(start.shape)
            found = self._search(objective, memory, direction)
            if found is None:
                return
            _advance(memory, *found)
            yield memory["params"], memory["loss"]

    def _search(self, objective: Objective, memory: Memory, direction: np.ndarray) -> _Point | None:
        """A lower point along ``direction``, if one can be found."""

        @cache
        def at(length: float) -> _Point:
            params = objective.constrain(memory["params"] + length * direction)
            return params, *objective.value_and_gradient(params)

        reach = min(1.0, objective.longest_step / (np.abs(direction).max() or 1.0))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # that it failed, which None says too
            length = scipy.optimize.line_search(
                lambda x: at(x[0])[1],
                lambda x: np.array([np.vdot(at(x[0])[2], direction)]),
                np.zeros(1),
                np.array([reach]),
                gfk=np.array([np.vdot(memory["gradient"], direction)]),
                old_fval=memory["loss"],
                old_old_fval=memory.get("last_loss"),  # the first try expects as much gain again
            )[0]
        found = None if length is None else at(length * reach)
        return found if found and found[1] < memory["loss"] else None


class ThriftyBfgs(Bfgs):
    """BFGS for shift rules, where a value costs one circuit and a gradient dozens.

    The line search uses values alone and is nearly exact, so each iteration takes one gradient
    and gets the most out of it.
    """

    name = "quasi-newton"

    def typical_iterations(self, directions: float) -> float:
        return 3 + 3 * directions

    def _search(self, objective: Objective, memory: Memory, direction: np.ndarray) -> _Point | None:
        slope = float(np.vdot(memory["gradient"], direction))
        length = _fit_parabolas(objective, memory["params"], direction, memory["loss"], slope)
        params = objective.constrain(memory["params"] + length * direction)
        return (params, *objective.value_and_gradient(params)) if length else None


def _advance(memory: Memory, params: np.ndarray, loss: float, gradient: np.ndarray) -> None:
    """Move to ``params``, with the BFGS update of the inverse Hessian."""
    step, change = (params - memory["params"]).ravel(), (gradient - memory["gradient"]).ravel()
    inverse, curvature = memory["inverse"], step @ change
    if curvature > 0:
        image = inverse @ change
        half = np.outer(step, step * (1 + change @ image / curvature) / 2 - image) / curvature
        inverse = inverse + (half + half.T)
    memory["last_loss"] = memory["loss"]
    memory.update(params=params, loss=loss, gradient=gradient, inverse=inverse)


def _fit_parabolas(
    objective: Objective, params: np.ndarray, direction: np.ndarray, loss: float, slope: float
) -> float:
    """The best step found by fitting parabolas, or 0 if none lowers the loss."""
    if not slope < 0:
        return 0.0
    longest = objective.longest_step / np.abs(direction).max()
    length, tried = min(1.0, longest), {0.0: loss}
    for trial in range(12):
        tried[length] = objective.value(params + length * direction)
        bend = tried[length] - loss - slope * length
        vertex = -slope * length**2 / (2 * bend) if bend > 0 else np.inf
        following = min(max(vertex, length / 10), length * 10, longest)
        if min(tried.values()) < loss and (trial >= 3 or abs(following - length) < 0.05 * length):
            break
        length = following
    return min(tried, key=tried.__getitem__)
