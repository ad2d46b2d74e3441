"""What every optimizer provides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from pl_gev._objective import Objective

Memory = dict[str, Any]
Report = Callable[[np.ndarray, float], None]


class Optimizer(ABC):
    """The defaults suit a first-order method."""

    name: str
    #: With no ``tol``, training stops at ``aim``, and a run that stalls below ``enough`` converged.
    aim = 1e-16
    enough = 1e-14
    #: Progress means cutting the loss to this fraction; too long without it is a stall.
    progress = 0.9
    #: Whether the optimizer judges noisy losses itself, and reports its best guess each time.
    judges_noise = False
    #: Where its derivatives come from, if it uses no gradient rule.
    own_derivatives: str | None = None
    #: Whether people who name it expect the paper's single loss.
    wants_joint = False
    #: Whether it needs each angle to be free by itself, which rules out deflation.
    turns_single_angles = False
    max_iterations = 100_000

    @abstractmethod
    def typical_iterations(self, angles: int) -> int:
        """For the estimate of a run's time."""

    def circuits_per_iteration(self, angles: int, per_gradient: int) -> int:
        return per_gradient

    def seconds_per_iteration(self, angles: int) -> float:
        """The optimizer's own arithmetic, roughly."""
        return 1e-4

    def patience(self, angles: int) -> int:
        return 2000

    def final_patience(self, angles: int) -> int:
        """The patience once the loss is low enough, when a stall is likely rounding error."""
        return self.patience(angles)

    @abstractmethod
    def minimize(
        self, objective: Objective, start: np.ndarray, memory: Memory, report: Report
    ) -> None:
        """Iterate until stuck, or until ``report`` raises.

        Report the start, then each iterate with its loss. At each report, ``memory`` holds all
        that is needed to go on; a call that finds it filled resumes from there.
        """
