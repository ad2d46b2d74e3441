"""Levenberg-Marquardt on the marked amplitudes. Only a simulator can supply those."""

from __future__ import annotations

import numpy as np
import scipy.linalg

from pl_gev._ansatz import Linearization
from pl_gev._objective import Objective
from pl_gev._optimizers.base import Memory, Optimizer, Report


class LevenbergMarquardt(Optimizer):
    """Damping follows the residual, and every step is taken, even uphill.

    In a curved valley one step overshoots the floor and the next returns to it further down.
    Refusing the first would reduce the run to a crawl.
    """

    name = "levenberg-marquardt"
    own_derivatives = "amplitudes"
    aim = 1e-31
    enough = 1e-26
    progress = 0.5
    max_iterations = 50_000

    def typical_iterations(self, angles: int) -> int:
        return 20

    def circuits_per_iteration(self, angles: int, per_gradient: int) -> int:
        return 1

    def seconds_per_iteration(self, angles: int) -> float:
        return 2e-10 * angles**3

    def patience(self, angles: int) -> int:
        return 30

    def final_patience(self, angles: int) -> int:
        return 4

    def minimize(
        self, objective: Objective, start: np.ndarray, memory: Memory, report: Report
    ) -> None:
        while True:
            params = memory.get("params", start)
            near = objective.linearize(params)
            loss = float(np.vdot(near.residual, near.residual).real)
            memory["params"] = (
                near.move(_damped_step(near, 0.25 * np.sqrt(loss))) if loss else params
            )
            report(params, loss)


def _damped_step(near: Linearization, damping: float) -> np.ndarray:
    """Minimise |residual + step @ jacobian|² + |damping * step|² over real steps.

    QR keeps the small singular values that the normal equations would square away.
    """
    count = len(near.jacobian)
    rows = np.vstack([near.jacobian, -near.residual])
    system = np.hstack([rows.real, rows.imag, damping * np.eye(count + 1, count)]).T
    triangle = scipy.linalg.lapack.dgeqrf(system, lwork=64 * (count + 1), overwrite_a=True)[0]
    return scipy.linalg.blas.dtrsv(triangle[:count, :count], triangle[:count, count])
