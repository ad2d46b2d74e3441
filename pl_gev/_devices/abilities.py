"""What a device, or the model, can do."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Abilities:
    #: Gradients it computes by itself when there are no shots, best first.
    own_gradients: tuple[str, ...] = ()
    #: Whether its state vector can be read.
    amplitudes: bool = False
    #: The smallest difference in an amplitude that it resolves.
    precision: float = float(np.finfo(float).eps)
    #: If the device does not tell its precision, that is a safe guess, and this the best case.
    best_precision: float | None = None
    #: The least and the most shots that one circuit may have.
    min_shots: int = 1
    max_shots: float = math.inf
    #: Whether it is known to be a simulator on this machine, so that nothing is billed.
    local: bool = True
    #: The most that one job holds.
    circuits_per_job: float = math.inf
    shots_per_job: float = math.inf
    #: Circuits for each value of the loss, and more for each batch as a whole, as in mitigation.
    circuits_per_value: int = 1
    calibration_circuits: int = 0
    #: The factor by which extrapolation multiplies the variance of a value, at equal shots.
    variance_factor: float = 1.0

    def circuits(self, values: int) -> int:
        """The circuits in one batch of this many values of the loss."""
        return values * self.circuits_per_value + self.calibration_circuits

    def jobs(self, circuits: int, shots: int | None) -> int:
        """The jobs in one batch of this many circuits, with ``shots`` for each."""
        return math.ceil(circuits / self.job_size(circuits, shots))

    def job_size(self, circuits: int, shots: int | None) -> int:
        by_shots = self.shots_per_job / shots if shots else math.inf
        return max(1, int(min(circuits, self.circuits_per_job, by_shots)))


MODEL_ABILITIES = Abilities(own_gradients=("adjoint", "backprop"), amplitudes=True, max_shots=2**62)


def is_model(device: Any) -> bool:
    return isinstance(device, str) and device == "model"
