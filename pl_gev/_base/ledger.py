"""The life cycle of a job, and the ledger in which a checkpoint keeps each job's place in it.

A job is entered as PENDING before it is submitted. It usually goes on to SENT, FINISHED and
FETCHED, and it leaves the ledger only as FETCHED or FAILED.
"""

import secrets
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import numpy as np

from pl_gev._base.errors import warn


class JobState(StrEnum):
    #: About to be sent. The provider may have it, since a reply can be lost.
    PENDING = "pending"
    SENT = "sent"
    #: We have asked to cancel it, and the provider may run it all the same.
    CANCELLING = "cancelling"
    #: It has run, and its results are still with the provider.
    FINISHED = "finished"
    #: The provider has confirmed that no results will come.
    FAILED = "failed"
    FETCHED = "fetched"


_IN_WORDS = {
    JobState.PENDING: "no reply to its submission",
    JobState.SENT: "queued or running",
    JobState.CANCELLING: "being cancelled, but it may run",
    JobState.FINISHED: "finished",
}


@dataclass(eq=False)
class JobRecord:
    #: Names the circuits that it was sent for. A job that is sent again gets a second record.
    key: str
    circuits: int
    shots: int
    jobs: int = 1
    state: JobState = JobState.PENDING
    #: The machine that it went to.
    device: str = ""
    #: Our name for it, which goes with the submission; and the provider's, once that is known.
    token: str = field(default_factory=lambda: f"pl_gev-{secrets.token_hex(8)}")
    job_id: str | None = None
    #: Once it is fetched: one table for each batch, with NaN for circuits that failed.
    results: list[np.ndarray] | None = None

    @property
    def is_open(self) -> bool:
        return self.state not in (JobState.FAILED, JobState.FETCHED)

    def __str__(self) -> str:
        return f"{self.job_id or self.token} ({_IN_WORDS.get(self.state, self.state)})"


@dataclass
class Ledger:
    """The jobs since the run's state last took in their results, and any others still open."""

    #: Those of the present step.
    in_hand: list[JobRecord] = field(default_factory=list)
    #: Those of the same step, from a call that was interrupted. A meter counts them when claimed.
    unclaimed: list[JobRecord] = field(default_factory=list)
    #: Those of them that this call has not asked for. A later one may, until the step is over.
    set_aside: list[JobRecord] = field(default_factory=list)
    #: Jobs of earlier steps that were set aside, and are still open.
    strays: list[JobRecord] = field(default_factory=list)
    #: The shots, circuits and jobs with which the step was planned, so that it can be repeated.
    allowance: list[float] | None = None
    #: Writes it to a checkpoint. Without one, records last only as long as their batch.
    save: Callable[[], None] | None = None
    _unnamed: list[JobRecord] = field(default_factory=list)
    _occurrences: Counter[str] = field(default_factory=Counter)

    @property
    def open_jobs(self) -> list[JobRecord]:
        wanted = [record for record in self.in_hand + self.unclaimed if record.is_open]
        return wanted + self.unwanted

    @property
    def unwanted(self) -> list[JobRecord]:
        """The open jobs for which the run has no use."""
        return [record for record in self.set_aside + self.strays if record.is_open]

    @property
    def is_worth_keeping(self) -> bool:
        return any(r.state != JobState.FAILED for r in self.in_hand + self.unclaimed)

    @property
    def is_between_steps(self) -> bool:
        return not self._occurrences

    def key_for(self, digest: str) -> str:
        """A step may hold the same circuits several times over, each for shots of its own."""
        self._occurrences[digest] += 1
        return f"{digest}/{self._occurrences[digest]}"

    def claim(self, key: str) -> list[JobRecord]:
        claimed = [record for record in self.unclaimed if record.key == key]
        if claimed:
            self.unclaimed = [record for record in self.unclaimed if record.key != key]
            self.in_hand += claimed
        return claimed

    def set_unclaimed_aside(self) -> list[JobRecord]:
        records, self.unclaimed = self.unclaimed, []
        self.set_aside += records
        self._unnamed += records
        return records

    def end_step(self) -> None:
        self.strays = self.unwanted
        self.in_hand, self.set_aside, self.allowance = [], [], None
        self._occurrences.clear()

    def warn_of_unwanted(self) -> None:
        """Each is named once in a call."""
        names = ", ".join(str(record) for record in self._unnamed if record.is_open)
        self._unnamed = []
        if names:
            warn(
                f"The run has no more use for these jobs, and they may be billed: {names}. They "
                "were sent before it was resumed on another device or with other settings. Cancel "
                "any that are still queued in the provider's console."
            )

    def name_open_jobs(self, error: BaseException) -> None:
        if self.open_jobs:
            error.add_note(f"Still with the provider: {', '.join(map(str, self.open_jobs))}.")

    def as_data(self) -> dict[str, Any]:
        return {
            "records": [vars(record) for record in self.in_hand + self.set_aside + self.unclaimed],
            "strays": [vars(record) for record in self.strays if record.is_open],
            "allowance": self.allowance,
        }

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> "Ledger":
        records, strays = (
            [JobRecord(**entry | {"state": JobState(entry["state"])}) for entry in data[name]]
            for name in ("records", "strays")
        )
        ledger = cls(unclaimed=records, strays=strays, allowance=data["allowance"])
        ledger._unnamed = [record for record in strays if record.state != JobState.FINISHED]
        return ledger

    @classmethod
    def from_receipts(cls, receipts: list[dict[str, Any]]) -> "Ledger":
        """From a checkpoint of format 2 or 3, or a readout checkpoint of format 1.

        A receipt holds a job's results so far, and the name of the job that is to give the rest.
        """
        numbering, records = cls(), []
        for receipt in receipts:
            key = numbering.key_for(receipt["key"])
            cost = [receipt[name] for name in ("circuits", "shots", "jobs")]
            if receipt["results"] is not None:
                fetched = JobRecord(key, *cost)
                fetched.state, fetched.results = JobState.FETCHED, receipt["results"]
                records.append(fetched)
                cost = [0, 0, 0]
            if receipt["job_id"] is not None:
                sent = JobRecord(key, *cost)
                sent.state, sent.job_id = JobState.SENT, receipt["job_id"]
                records.append(sent)
        return cls(unclaimed=records)
