"""Two quasi-Newton methods. They need only what a device can measure: losses and gradients."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.optimize

from pl_gev._objective import Objective
from pl_gev._optimizers.base import Memory, Optimizer, Report

# The loss is at most 1 and varies over radians, so its curvature is well below 1.
_FIRST_INVERSE_CURVATURE = 20.0


class _QuasiNewton(Optimizer):
    aim = 1e-26
    enough = 1e-19
    progress = 0.5
    max_iterations = 50_000

    def typical_iterations(self, angles: int) -> int:
        return 20 + 3 * angles

    def seconds_per_iteration(self, angles: int) -> float:
        return 1e-8 * angles**2

    def patience(self, angles: int) -> int:
        return 60 + 2 * angles

    def final_patience(self, angles: int) -> int:
        return 10 + angles // 2

    def _begin(
        self, objective: Objective, start: np.ndarray, memory: Memory, report: Report
    ) -> None:
        if not memory:
            loss, gradient = objective.value_and_gradient(start)
            inverse = _FIRST_INVERSE_CURVATURE * np.eye(start.size)
            memory.update(params=start, loss=loss, gradient=gradient, inverse=inverse)
            report(start, loss)

    def _advance(
        self, memory: Memory, params: np.ndarray, loss: float, gradient: np.ndarray
    ) -> None:
        """Move to ``params``, with the BFGS update of the inverse Hessian."""
        step, change = (params - memory["params"]).ravel(), (gradient - memory["gradient"]).ravel()
        inverse, curvature = memory["inverse"], step @ change
        if curvature > 0:
            image = inverse @ change
            half = np.outer(step, step * (1 + change @ image / curvature) / 2 - image) / curvature
            inverse = inverse + (half + half.T)
        memory.update(params=params, loss=loss, gradient=gradient, inverse=inverse)


class ScipyBfgs(_QuasiNewton):
    name = "bfgs"

    def seconds_per_iteration(self, angles: int) -> float:
        return 1e-10 * angles**3  # SciPy updates its Hessian with full matrix products

    def minimize(
        self, objective: Objective, start: np.ndarray, memory: Memory, report: Report
    ) -> None:
        self._begin(objective, start, memory, report)
        seen = {memory["params"].tobytes(): (memory["loss"], memory["gradient"])}

        def evaluate(flat: np.ndarray) -> tuple[float, np.ndarray]:
            if flat.tobytes() not in seen:
                seen[flat.tobytes()] = objective.value_and_gradient(flat.reshape(start.shape))
            loss, gradient = seen[flat.tobytes()]
            return loss, gradient.ravel()

        def after_step(intermediate_result: Any) -> None:
            # SciPy does not show its Hessian on the way, so a checkpoint keeps this copy of it.
            params = intermediate_result.x.reshape(start.shape).copy()
            loss, gradient = evaluate(params.ravel())
            seen.clear()
            self._advance(memory, params, loss, gradient.reshape(start.shape))
            report(params, loss)

        options = {"gtol": 0.0, "maxiter": np.inf}
        if scipy.linalg.lapack.dpotrf(memory["inverse"])[1] == 0:  # else rounding has spoilt it
            options["hess_inv0"] = memory["inverse"]
        scipy.optimize.minimize(
            evaluate,
            memory["params"].ravel(),
            jac=True,
            method="BFGS",
            callback=after_step,
            options=options,
        )


class ThriftyBfgs(_QuasiNewton):
    """BFGS for shift rules, where a value costs one circuit and a gradient dozens.

    The line search uses values alone and is nearly exact, so each iteration takes one gradient
    and gets the most out of it.
    """

    name = "quasi-newton"

    def minimize(
        self, objective: Objective, start: np.ndarray, memory: Memory, report: Report
    ) -> None:
        self._begin(objective, start, memory, report)
        while True:
            params, gradient = memory["params"], memory["gradient"].ravel()
            direction = -memory["inverse"] @ gradient
            slope = float(gradient @ direction)
            direction = direction.reshape(start.shape)
            length = _line_search(objective, params, direction, memory["loss"], slope)
            if length == 0:
                return
            params = objective.constrain(params + length * direction)
            self._advance(memory, params, *objective.value_and_gradient(params))
            report(params, memory["loss"])


def _line_search(
    objective: Objective, params: np.ndarray, direction: np.ndarray, loss: float, slope: float
) -> float:
    """The best step found by fitting parabolas, or 0 if none lowers the loss."""
    if not slope < 0:
        return 0.0
    longest = 2.0 / np.abs(direction).max()  # the loss is periodic: far steps land anywhere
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
