"""A stand-in for a provider's service: its queue, its bill, and the ways in which it goes wrong.

``ibm_service.py`` and ``braket_service.py`` put it behind the providers' real clients.
"""

import hashlib
from collections import Counter
from dataclasses import dataclass

import numpy as np

#: What can happen to a request. In the second group, it happens after the request took effect.
FAULTS_BEFORE = ("offline", "throttled", "denied", "ctrl-c", "killed")
FAULTS_AFTER = ("reply lost", "server error", "ctrl-c after", "killed after")
#: What can happen to a job. "partly" and "partly invalid" fail one circuit of a program set.
FATES = ("fails", "invalid", "partly", "partly invalid", "cancelled", "deleted", "slow")
#: A slow job is still queued when it has been asked for so often.
_SLOW_POLLS = 2


class Killed(BaseException):
    """The process has ended. Nothing that it does from here on has any effect."""


class Trouble(Exception):
    """A fault, by name, for the provider's stand-in to express in its own way."""


@dataclass
class Job:
    name: str
    backend: str
    #: Something hashable for each circuit, and the shots of each.
    circuits: list
    shots: int
    #: The request as the provider's stand-in has read it, and its tags or client token.
    request: object
    labels: list
    fate: str | None
    #: The value of ``Service.step`` when it was accepted.
    step: object
    state: str = "queued"
    polls: int = 0

    @property
    def is_open(self):
        return self.state in ("queued", "cancelling")

    @property
    def failed_circuits(self):
        """Those of a job that has run."""
        if self.fate in ("fails", "invalid"):
            return range(len(self.circuits))
        return [len(self.circuits) // 2] if self.fate in ("partly", "partly invalid") else []


class Service:
    """``fates[n]`` befalls the n-th job, and ``faults[kind, n]`` the n-th request of that kind.

    The kinds are "submit", "status", "results", "cancel", "search" and "any". It bills every job
    that it accepts. Unless it ``simulates``, a circuit's bits are a hash of that circuit.
    """

    def __init__(self, fates=None, faults=None, simulates=True):
        self.fates, self.faults, self.simulates = dict(fates or {}), dict(faults or {}), simulates
        self.jobs, self.requests = {}, Counter()
        #: Whether a job runs although its cancellation was accepted, as on Braket's QPUs it may.
        self.runs_anyway = False
        self.client_is_dead = False
        #: Set by a test that wants to know which step of a run each job belongs to.
        self.step = None

    @property
    def sent(self):
        return [(len(job.circuits), job.shots) for job in self.jobs.values()]

    @property
    def totals(self):
        return len(self.sent), sum(c for c, _ in self.sent), sum(c * s for c, s in self.sent)

    @property
    def states(self):
        return [job.state for job in self.jobs.values()]

    @property
    def delivered(self):
        """How often each circuit has run in each step, with results that can be had."""
        return Counter(
            (job.step, job.backend, job.shots, circuit)
            for job in self.jobs.values()
            if job.state == "ended" and job.fate != "deleted"
            for place, circuit in enumerate(job.circuits)
            if place not in job.failed_circuits
        )

    def answer(self, kind, effect):
        """One request, with any fault that is due."""
        if self.client_is_dead:
            raise Killed
        due = [self.faults.pop((key, self.requests[key]), None) for key in (kind, "any")]
        self.requests.update([kind, "any"])
        fault = due[0] or due[1]
        if fault in FAULTS_BEFORE:
            self._raise(fault)
        reply = effect()
        if fault:
            self._raise(fault)
        return reply

    def accept(self, prefix, backend, circuits, shots, request, labels):
        number = len(self.jobs)
        name = f"{prefix}job-{number}-"
        job = Job(
            name, backend, circuits, shots, request, labels, self.fates.get(number), self.step
        )
        self.jobs[name] = job
        return job

    def advance(self, job):
        """Time passes. It does so whenever a job is asked for, so that nothing need wait."""
        job.polls += 1
        if job.state == "cancelling":
            job.state = "ended" if self.runs_anyway else "cancelled"
        elif job.state == "queued" and (job.fate != "slow" or job.polls > _SLOW_POLLS):
            job.state = "cancelled" if job.fate == "cancelled" else "ended"
        return job

    def _raise(self, fault):
        if fault.startswith("killed"):
            self.client_is_dead = True
            raise Killed
        raise KeyboardInterrupt if fault.startswith("ctrl-c") else Trouble(fault)


def hashed_bits(circuit, shots, wires):
    seed = hashlib.sha256(repr(circuit).encode()).digest()
    return np.random.default_rng(list(seed)).integers(2, size=(shots, wires))


def totals(cost):
    return cost.jobs, cost.circuits, cost.shots
