"""Which angles to keep, when an attempt is over, and whether it was good enough."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pl_gev._base.cost import Meter
from pl_gev._optimizers.base import Optimizer
from pl_gev._optimizers.objective import Objective
from pl_gev._training.checkpoint import StageState


class Goal(NamedTuple):
    """All that the trainer is told of a stage. Most fields are those of the strategy's Task."""

    #: Opens the stage's circuit on the device, with this meter for its cost and these notes.
    open: Callable[[Meter, dict[str, Any]], Objective]
    #: Draws random angles.
    draw: Callable[[np.random.Generator], np.ndarray]
    start: np.ndarray | None
    #: The loss at which to stop, and the loss that will do if that cannot be reached.
    aim: float
    enough: float
    gain: float | None
    may_restart: bool
    budget_share: float
    #: The loss at some angles, whatever the device says. None with shots, and without a matrix.
    exact_loss: Callable[[np.ndarray], float] | None

    def is_met_by(self, record: StageState) -> bool:
        return (self.exact_loss(record.params) if self.exact_loss else record.loss) <= self.enough

    def is_missed_by(self, record: StageState) -> bool:
        """Whether to train a finished stage further, in a run that fell short and is resumed."""
        if self.gain is not None:
            return False
        if self.exact_loss:
            return not self.is_met_by(record)
        return record.ran_out or record.loss > self.aim  # few shots may have measured a loss of 0


@dataclass
class Stopping:
    """For exact values. Whatever the device says, the stage's residual shows whether it is done."""

    goal: Goal
    record: StageState
    objective: Objective
    optimizer: Optimizer
    #: Whether a stronger optimizer can take over, so that slow progress is not worth waiting out.
    has_reserve: bool

    @property
    def progress(self) -> float:
        """The fraction to which the loss must fall for an iteration not to be idle."""
        return min(self.optimizer.progress, 0.5 if self.has_reserve else 1)

    def already_there(self) -> bool:
        return abs(self.record.loss) <= self.objective.aim and self.accepts()

    def keeps(self, loss: float) -> bool:
        return loss < self.record.loss

    def ends_attempt(self, loss: float) -> bool:
        record, optimizer = self.record, self.optimizer
        # An extrapolated loss passes through zero on its way to a minimum a little below.
        if abs(loss) + self.objective.margin(loss) <= self.objective.aim and self.accepts():
            return True
        if record.loss <= self.goal.enough:
            return record.idle > optimizer.final_patience(record.params.size)
        return record.idle * (3 if self.has_reserve else 1) > optimizer.patience(record.params.size)

    def accepts(self) -> bool:
        return self.goal.is_met_by(self.record)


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
        return self.goal.gain is not None or not self.optimizer.worth_restarting(
            record.memory, record.loss, self.goal.enough
        )


class RoughStopping(Stopping):
    """For exact values, and a training that is over once its loss has settled."""

    @property
    def progress(self) -> float:
        return 1 - (self.goal.gain or 0)

    def ends_attempt(self, loss: float) -> bool:
        patience = self.optimizer.final_patience(self.record.params.size) // 4
        return abs(loss) <= self.objective.aim or self.record.idle > patience

    def accepts(self) -> bool:
        return True


def stopping_for(goal: Goal, record: StageState, objective: Objective, *more: Any) -> Stopping:
    exact = RoughStopping if goal.gain else Stopping
    return (StoppingWithShots if objective.shots else exact)(goal, record, objective, *more)
