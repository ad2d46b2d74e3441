"""Counting jobs, circuits and shots, and holding a run to its limits."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from pl_gev._base.ledger import JobRecord, Ledger


@dataclass(frozen=True)
class Cost:
    """What a run used."""

    #: Circuits sent to the device.
    circuits: int
    #: Their shots, in all.
    shots: int
    #: Wall time.
    seconds: float
    #: Submissions to the device. Files saved by release 0.1.0 did not count them, and say 0.
    jobs: int = 0


class BudgetSpent(Exception):
    """The next batch would exceed a limit, so it was not sent. The text is the limit's name."""


class BatchUnfinished(BudgetSpent):
    """Part of a batch is paid for, and the run's limits leave no room for the rest."""


class Limits(NamedTuple):
    shots: float = math.inf
    circuits: float = math.inf
    jobs: float = math.inf


@dataclass
class Meter:
    """The counts so far, and the limits that no batch may pass."""

    circuits: int = 0
    shots: int = 0
    jobs: int = 0
    #: How far the present stage may take the counts, and how far the whole run may.
    stage_limits: Limits = field(default_factory=Limits)
    run_limits: Limits = field(default_factory=Limits)
    ledger: Ledger = field(default_factory=Ledger, repr=False, compare=False)

    @property
    def left(self) -> Limits:
        """What the stage may still spend."""
        pairs = zip(self.stage_limits, (self.shots, self.circuits, self.jobs), strict=True)
        return Limits(*(max(limit - spent, 0) for limit, spent in pairs))

    def allow(self, left: Limits) -> None:
        shots, circuits, jobs = left
        self.stage_limits = Limits(self.shots + shots, self.circuits + circuits, self.jobs + jobs)

    def check(self, circuits: int, shots_each: int | None, jobs: int = 1) -> None:
        for limits in (self.stage_limits, self.run_limits):
            if name := self._passed(limits, circuits, shots_each, jobs):
                raise BudgetSpent(name)

    def check_rest_of_batch(self, circuits: int, shots_each: int | None, jobs: int) -> None:
        """A batch that has been begun may draw on the shares of later stages."""
        if name := self._passed(self.run_limits, circuits, shots_each, jobs):
            raise BatchUnfinished(name)

    def charge(self, circuits: int, shots_each: int | None, jobs: int = 1) -> None:
        """Count a batch before it is sent."""
        self.check(circuits, shots_each, jobs)
        self.circuits += circuits
        self.shots += circuits * (shots_each or 0)
        self.jobs += jobs

    def enter(self, *paid: Cost | JobRecord, times: int = 1) -> None:
        """Count these whatever the limits."""
        for cost in paid:
            self.circuits += times * cost.circuits
            self.shots += times * cost.shots
            self.jobs += times * cost.jobs

    def write_off(self) -> None:
        """Count the jobs of an interrupted call that this one has not come back to."""
        self.enter(*self.ledger.set_unclaimed_aside())

    def total(self, seconds: float) -> Cost:
        """With the jobs that are not yet claimed."""
        whole = Meter(self.circuits, self.shots, self.jobs)
        whole.enter(*self.ledger.unclaimed)
        return Cost(whole.circuits, whole.shots, seconds, whole.jobs)

    def _passed(self, limits: Limits, circuits: int, shots_each: int | None, jobs: int) -> str:
        """The name of a limit that so much more would pass, if there is one."""
        if shots_each and self.shots + circuits * shots_each > limits.shots:
            return "max_shots"
        if self.circuits + circuits > limits.circuits:
            return "max_circuits"
        return "max_jobs" if self.jobs + jobs > limits.jobs else ""
