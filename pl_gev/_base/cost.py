"""Counting jobs, circuits and shots, holding a run to its limits, and keeping what was paid for."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass
class Receipt:
    """A job that has been paid for, kept until its results are safe in some other form."""

    circuits: int
    shots: int
    #: Its results, with NaN for circuits that failed; and while it is running, its name.
    results: list[Any] | None = None
    job_id: str | None = None
    jobs: int = 1

    @property
    def complete(self) -> bool:
        return self.results is not None and not any(np.isnan(t).any() for t in self.results)


@dataclass
class Receipts:
    """Each is filed under a digest of the job's circuits and shots."""

    #: Of the work in hand.
    new: list[tuple[str, Receipt]] = field(default_factory=list)
    #: Of the same work, when it was interrupted. A meter counts them as they are used.
    old: list[tuple[str, Receipt]] = field(default_factory=list)
    #: If set, receipts outlive their batch, and this is called when one needs saving.
    on_change: Callable[[], None] | None = None

    def take(self, key: str) -> Receipt | None:
        for index, (filed, _) in enumerate(self.old):
            if filed == key:
                return self.old.pop(index)[1]
        return None

    def saved(self) -> list[dict[str, Any]]:
        return [
            {"key": key, **vars(receipt)}
            for key, receipt in self.new + self.old
            if receipt.results is not None or receipt.job_id is not None
        ]

    def restore(self, saved: list[dict[str, Any]]) -> None:
        self.old = [(entry.pop("key"), Receipt(**entry)) for entry in map(dict, saved)]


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


@dataclass
class Meter:
    """The counts so far, and the limits that no batch may pass."""

    circuits: int = 0
    shots: int = 0
    jobs: int = 0
    circuit_limit: float = math.inf
    shot_limit: float = math.inf
    job_limit: float = math.inf
    receipts: Receipts = field(default_factory=Receipts, repr=False, compare=False)

    def check(self, circuits: int, shots_each: int | None, jobs: int = 1) -> None:
        shots = circuits * (shots_each or 0)
        if shots and self.shots + shots > self.shot_limit:
            raise BudgetSpent("max_shots")
        if self.circuits + circuits > self.circuit_limit:
            raise BudgetSpent("max_circuits")
        if self.jobs + jobs > self.job_limit:
            raise BudgetSpent("max_jobs")

    def charge(self, circuits: int, shots_each: int | None, jobs: int = 1) -> None:
        """Count a batch before it is sent."""
        self.check(circuits, shots_each, jobs)
        self.circuits += circuits
        self.shots += circuits * (shots_each or 0)
        self.jobs += jobs

    def enter(self, receipt: Receipt, times: int = 1) -> None:
        """Count a job that was paid for earlier."""
        self.circuits += times * receipt.circuits
        self.shots += times * receipt.shots
        self.jobs += times * receipt.jobs

    def write_off(self) -> None:
        """Count the old receipts that the work has not come back to."""
        while self.receipts.old:
            self.enter(self.receipts.old.pop()[1])

    def with_old_receipts(self) -> "Meter":
        whole = Meter(self.circuits, self.shots, self.jobs)
        for _, receipt in self.receipts.old:
            whole.enter(receipt)
        return whole
