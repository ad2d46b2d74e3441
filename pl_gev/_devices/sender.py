"""Sending one job to a device. This is the way that works on any; plugins may have a better."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pennylane as qp

from pl_gev._devices.batches import Batch, Template, by_batch, count
from pl_gev._devices.lowering import folded


class Job(NamedTuple):
    #: Waits, and gives each batch's probabilities, with one row for each circuit.
    result: Callable[[], list[np.ndarray]]
    #: After an error in ``result``: whether the job is lost, and not just out of reach.
    failed: Callable[[BaseException], bool] = lambda error: True
    cancel: Callable[[], Any] = lambda: None
    #: The provider's name for it, if it outlives this process.
    id: str | None = None


class Sender:
    """It compiles each template once, and submits batches of it as jobs."""

    #: How many jobs may wait at the provider at once.
    window = 1

    def __init__(self, device: Any) -> None:
        self.device = device
        self._compiled: dict[Template, Any] = {}

    def prepare(self, template: Template) -> Any:
        """What is done once for a template. Its errors come before anything is sent."""
        if template not in self._compiled:
            self._compiled[template] = self._compile(template)
        return self._compiled[template]

    def submit(self, batches: Sequence[Batch], shots: int | None) -> Job:
        def result() -> list[np.ndarray]:
            before = self.device.tracker.totals.get("executions")
            try:
                results = self._execute(batches, shots)
            except Exception:
                if self.device.tracker.totals.get("executions") == before:
                    self.track(count(batches), shots)
                raise
            return by_batch(np.concatenate([np.ravel(found) for found in results]), batches)

        return Job(result)

    def find(self, job_id: str, batches: Sequence[Batch]) -> Job | None:
        """A job that was sent before, if the provider still has it."""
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
