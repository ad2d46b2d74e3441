"""Sending one job to a device. This is the way that works on any; plugins may have a better."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pennylane as qp

from pl_gev._base.ledger import JobRecord, JobState
from pl_gev._devices.batches import Batch, Template, by_batch, count
from pl_gev._devices.lowering import folded


class Outcome(NamedTuple):
    """The provider's last word on a job."""

    #: Each batch's probabilities, with one row for each circuit, and NaN for any that failed.
    results: list[np.ndarray] | None
    #: Why some or all are missing.
    error: Exception | None = None
    #: Whether the provider calls that temporary, and whether the job was cancelled.
    temporary: bool = False
    cancelled: bool = False


class Job(ABC):
    """A handle on a job that has been submitted."""

    #: The provider's name for it. With one, it outlives the process, and can be fetched again.
    id: str | None = None

    @abstractmethod
    def state(self) -> JobState:
        """SENT while it is queued or running, and then FINISHED or FAILED."""

    @abstractmethod
    def wait(self) -> JobState:
        """Its state once it has ended, if that can be had without fetching it."""

    @abstractmethod
    def fetch(self, batches: Sequence[Batch]) -> Outcome: ...

    @abstractmethod
    def cancel(self) -> None: ...


class UnnamedJob(Job):
    """A job that lives only as long as this process. If ``fetch`` raises, it is lost."""

    def __init__(
        self, run: Callable[[], list[np.ndarray]], cancel: Callable[[], Any] = lambda: None
    ) -> None:
        self._run, self._cancel = run, cancel

    def state(self) -> JobState:
        return JobState.SENT

    def wait(self) -> JobState:
        return JobState.SENT

    def fetch(self, batches: Sequence[Batch]) -> Outcome:
        return Outcome(self._run())

    def cancel(self) -> None:
        self._cancel()


class JobNotFound(RuntimeError):
    """The provider knows no job of this name."""


class Sender:
    """It compiles each template once, and submits batches of it as jobs."""

    #: How many jobs may wait at the provider at once.
    window = 1
    #: Whether its own way of sending serves exact expectation values, and not just probabilities.
    takes_observables = False
    #: Whether its jobs outlive the process, and whether ``find`` knows one by its token alone.
    names_jobs = False
    searches_by_token = False

    def __init__(self, device: Any) -> None:
        self.device = device
        self._compiled: dict[Template, Any] = {}

    def prepare(self, template: Template) -> Any:
        """What is done once for a template. Its errors come before anything is sent."""
        if template not in self._compiled:
            self._compiled[template] = self._compile(template)
        return self._compiled[template]

    def submit(self, batches: Sequence[Batch], shots: int | None, token: str) -> Job:
        """``token`` is the job's name in the ledger, for a provider that takes one."""

        def result() -> list[np.ndarray]:
            before = self.device.tracker.totals.get("executions")
            try:
                results = self._execute(batches, shots)
            except Exception:
                if self.device.tracker.totals.get("executions") == before:
                    self.track(count(batches), shots)
                raise
            return by_batch(np.concatenate([np.ravel(found) for found in results]), batches)

        return UnnamedJob(result)

    def find(self, record: JobRecord) -> Job | None:
        """A job that was sent before; None for a token that leads to none. Nothing is sent."""
        return None

    def sites(self, template: Template) -> tuple[Hashable, ...]:
        """The physical qubit on which each measured wire is read."""
        return template.measured

    def track(self, circuits: int, shots: int | None) -> None:
        """Tell the device's tracker of a job that did not pass through its own counting."""
        tracker = self.device.tracker
        if tracker.active:
            tracker.update(batches=1)
            for _ in range(circuits):
                tracker.update(executions=1, **({"shots": shots} if shots else {}))
            tracker.record()

    def _compile(self, template: Template) -> Any:
        return folded(template)

    def _tapes(self, batch: Batch, shots: int | None) -> list[Any]:
        lowered = self.prepare(batch.template)
        bound = lowered.template.each_bound(lowered.angles(batch.angles))
        return [lowered.template.tape(gates, shots) for gates in bound]

    def _execute(self, batches: Sequence[Batch], shots: int | None) -> Sequence[Any]:
        tapes = [tape for batch in batches for tape in self._tapes(batch, shots)]
        return qp.execute(tapes, self.device, diff_method=None)
