"""Following a job on IBM's Qiskit Runtime, and reading what its Sampler returns."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from pl_gev._base.errors import require, warn
from pl_gev._base.ledger import JobRecord, JobState
from pl_gev._devices.batches import Batch
from pl_gev._devices.sender import Job, JobNotFound, Outcome

_STATES = {"DONE": JobState.FINISHED, "ERROR": JobState.FAILED, "CANCELLED": JobState.FAILED}
# The faults of IBM's own for which its registry of error codes advises trying again.
_TEMPORARY = re.compile(r"Error code (1000|1006|1010|1011|5203|5204);|\btemporary\b", re.IGNORECASE)


class RuntimeJob(Job):
    def __init__(self, job: Any) -> None:
        self._job, self.id = job, job.job_id()

    def state(self) -> JobState:
        return _STATES.get(self._job.status(), JobState.SENT)

    def wait(self) -> JobState:
        self._job.wait_for_final_state()
        return self.state()

    def fetch(self, batches: Sequence[Batch]) -> Outcome:
        try:
            found = self._job.result()
        except Exception as error:
            if self.state() == JobState.FAILED:
                temporary = bool(_TEMPORARY.search(str(error)))
                return Outcome(None, error, temporary, self._job.status() == "CANCELLED")
            if getattr(error, "status_code", None) != 404:
                raise
            found = None
        if found is None:
            return Outcome(None, RuntimeError(f"IBM no longer has the results of job {self.id}."))
        return Outcome(sampled_frequencies(found, batches))

    def cancel(self) -> None:
        self._job.cancel()


def find_runtime_job(service: Any, record: JobRecord) -> Job | None:
    """By IBM's name for it, or else by the tag that was sent with it."""
    if record.job_id is not None:
        try:
            return RuntimeJob(service.job(record.job_id))
        except require("qiskit_ibm_runtime", "qiskit").RuntimeJobNotFound as error:
            raise JobNotFound(f"IBM knows no job {record.job_id} in this account.") from error
    tagged = [*map(RuntimeJob, service.jobs(job_tags=[record.token]))]
    if len(tagged) > 1:  # IBM's client repeats a submission by itself after a server's error
        names = ", ".join(str(job.id) for job in tagged[1:])
        warn(f"IBM took one submission several times. Cancel these copies in its console: {names}.")
    return tagged[0] if tagged else None


def sampled_frequencies(result: Any, batches: Sequence[Batch]) -> list[np.ndarray]:
    return [
        _frequencies(found.data.c, len(batch.template.measured))
        for found, batch in zip(result, batches, strict=True)
    ]


def _frequencies(bits: Any, wires: int) -> np.ndarray:
    """From a BitArray, which packs each shot into bytes."""
    packed = bits.array.reshape(-1, *bits.array.shape[-2:])
    places = 256 ** np.arange(packed.shape[-1])[::-1]
    counts = [np.bincount(shots @ places, minlength=2**wires) for shots in packed]
    return np.array(counts) / bits.num_shots
