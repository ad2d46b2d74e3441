"""Which angles to keep, when an attempt is over, and whether it was good enough."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pl_gev._closed_forms import closed_form
from pl_gev._optimizers.base import Optimizer
from pl_gev._optimizers.objective import Objective
from pl_gev._problems.setup import Setup
from pl_gev._problems.stage import Stage
from pl_gev._solving.checkpoint import StageState
from pl_gev._solving.job import Job


@dataclass
class Stopping:
    """For exact values. Whatever the device says, the stage's residual shows whether it is done."""

    job: Job
    record: StageState
    objective: Objective
    optimizer: Optimizer
    #: The loss that will do if the aim cannot be reached.
    enough: float
    #: Whether a stronger optimizer can take over, so that slow progress is not worth waiting out.
    has_reserve: bool

    @property
    def progress(self) -> float:
        """The fraction to which the loss must fall for an iteration not to be idle."""
        return self.optimizer.progress

    def already_there(self) -> bool:
        return abs(self.record.loss) <= self.objective.aim and self.accepts()

    def keeps(self, loss: float) -> bool:
        return loss < self.record.loss

    def ends_attempt(self, loss: float) -> bool:
        record, optimizer = self.record, self.optimizer
        # An extrapolated loss passes through zero on its way to a minimum a little below.
        if abs(loss) + self.objective.margin(loss) <= self.objective.aim and self.accepts():
            return True
        if record.loss <= self.enough:
            return record.idle > optimizer.final_patience(record.params.size)
        return record.idle * (3 if self.has_reserve else 1) > optimizer.patience(record.params.size)

    def accepts(self) -> bool:
        return exact_loss(self.job.stage, self.record.params) <= self.enough


class StoppingWithShots(Stopping):
    """Goes by measured values alone."""

    def already_there(self) -> bool:
        return False

    def keeps(self, loss: float) -> bool:
        """The lowest loss is only the luckiest, so keep the latest, unless a restart is higher."""
        return loss < self.record.to_beat

    def ends_attempt(self, loss: float) -> bool:
        return not self.optimizer.judges_noise and super().ends_attempt(loss)

    def accepts(self) -> bool:
        record = self.record
        return self.job.gain is not None or not self.optimizer.worth_restarting(
            record.memory, record.loss, self.enough
        )


class RoughStopping(Stopping):
    """For exact values, and a training that is over once its loss has settled."""

    @property
    def progress(self) -> float:
        return 1 - (self.job.gain or 0)

    def ends_attempt(self, loss: float) -> bool:
        patience = self.optimizer.final_patience(self.record.params.size) // 4
        return abs(loss) <= self.objective.aim or self.record.idle > patience

    def accepts(self) -> bool:
        return True


def stopping_for(job: Job, record: StageState, objective: Objective, *more: Any) -> Stopping:
    exact = RoughStopping if job.gain else Stopping
    return (StoppingWithShots if objective.shots else exact)(job, record, objective, *more)


def exact_loss(stage: Stage, params: np.ndarray) -> float:
    return float(closed_form(Setup.of(stage)).loss(stage._kind, stage.matrices, params))
