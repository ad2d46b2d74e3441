"""Generated histories: faults, cancellations and kills at any point of a run, and resuming it.

``--histories 1000`` runs the long version.
"""

import itertools
import shutil
import tempfile
import time
import warnings
from collections import Counter
from functools import cache, partial
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from braket_service import braket
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test
from ibm_service import ibm
from job_service import FATES, FAULTS_AFTER, FAULTS_BEFORE, Killed, Service, totals

import pl_gev
from pl_gev._base import storage

#: Two blocks, so that a run has two stages on two qubits.
MATRIX = [[1, 2j, 0, 0], [2, -1, 0, 0], [0, 0, 3, 1], [0, 0, -2, 1j]]
#: Each provider's devices, and the name of its other backend.
PROVIDERS = {
    "IBM": ([ibm], "Lima"),
    "AWS": (
        [
            braket,
            partial(braket, program_sets=(7, 200_000)),
            partial(braket, program_sets=None, parallel=True, max_parallel=3),
        ],
        "Emerald",
    ),
}
#: Runs that no limit steers, so that faults must not change their course; and runs that one does.
FREE = [{"max_iterations": 2}, {"max_iterations": 2, "gradient": "four-term", "mitigate": True}]
LIMITED = [{"max_shots": 1500} | own for own in ({}, {"max_circuits": 80}, {"max_jobs": 6})]
LIMITS = ("max_jobs", "max_circuits", "max_shots")


def solve(device, options):
    settled = {"circuit": "direct", "shots": 20, "max_shots": 10**7, "seed": 0, "throw": False}
    return pl_gev.solve(MATRIX, device=device, **settled | options)


def watching_saves(service, killed_at=None):
    """Tell the service of each step that reaches the disk, and save nothing after a kill."""
    save, numbers = storage.save, itertools.count()

    def save_unless_dead(path, kind, version, data):
        service.client_is_dead |= next(numbers) == killed_at
        if service.client_is_dead:
            raise Killed
        save(path, kind, version, data)
        service.step = len(data["run"]["history"])

    return mock.patch.object(storage, "save", save_unless_dead)


def most_repeats_in_a_step(delivered):
    repeats = Counter()
    for (*batch, _), times in delivered.items():
        repeats[tuple(batch)] += times - 1
    return max(repeats.values(), default=0)


@cache
def undisturbed(opener, plan):
    device, service = opener(Service(simulates=False), wires=2)
    with watching_saves(service), warnings.catch_warnings(action="ignore"):
        return solve(device, (FREE + LIMITED)[plan]), service.delivered


class History(RuleBasedStateMachine):
    """One checkpoint and one account. Each call is that of a new process."""

    def __init__(self, provider, tally):
        super().__init__()
        self.provider, self.tally = provider, tally
        self.folder, self.service = Path(tempfile.mkdtemp()), Service(simulates=False)
        self.options = None

    @initialize(device=st.integers(0, 5), plan=st.integers(0, 4), retries=st.integers(0, 2))
    def begin(self, device, plan, retries):
        openers, self.other_backend = PROVIDERS[self.provider]
        self.opener, self.backend = openers[device % len(openers)], {}
        self.reference, self.needed = undisturbed(self.opener, plan)
        self.options = (FREE + LIMITED)[plan] | {"retries": retries}
        self.options["checkpoint"] = self.folder / "run.npz"
        self.keeps_course = plan < len(FREE)

    @rule(
        faults=st.dictionaries(
            st.integers(0, 24),
            st.sampled_from(FAULTS_BEFORE + FAULTS_AFTER),
            min_size=1,
            max_size=4,
        ),
        fates=st.dictionaries(st.integers(0, 8), st.sampled_from(FATES), max_size=3),
        killed_at_save=st.none() | st.integers(0, 20),
        runs_anyway=st.booleans(),
    )
    def call_with_trouble(self, faults, fates, killed_at_save, runs_anyway):
        service, has_sets = self.service, self.provider == "AWS"
        if self.provider == "IBM" or self.opener is braket:  # such a run has few requests and jobs
            faults = {n % 9: fault for n, fault in faults.items()}
            fates = {n % 3: fate for n, fate in fates.items()}
        service.faults = {("any", service.requests["any"] + n): own for n, own in faults.items()}
        fates = {n: fate for n, fate in fates.items() if has_sets or "partly" not in fate}
        service.fates = {len(service.jobs) + n: fate for n, fate in fates.items()}
        service.runs_anyway = runs_anyway
        self.call(killed_at_save)

    @rule(cancel=st.booleans())
    def pass_time_or_cancel_in_the_console(self, cancel):
        for job in self.service.jobs.values():
            if cancel and job.is_open:
                job.state = "cancelled"
            self.service.advance(job)

    @rule(change=st.sampled_from(["limits", "limits", "backend"]))
    def change_settings(self, change):
        if change == "backend":
            self.backend = {} if self.backend else {"name": self.other_backend}
            self.keeps_course = False
        else:
            self.options |= {n: self.options[n] * 5 // 4 for n in LIMITS if n in self.options}

    def teardown(self):
        """Once the trouble is over, the run comes to its end, and repeating it sends nothing."""
        try:
            if self.options:
                self.finish()
        finally:
            shutil.rmtree(self.folder)

    def finish(self):
        self.service.faults, self.service.fates = {}, {}
        # Each job that was doomed before may still raise its error, once.
        results = (self.call() for _ in range(2 + len(self.service.jobs)))
        result = next(result for result in results if result is not None)
        billed = self.service.totals
        assert self.call().status == result.status
        assert self.service.totals == billed
        if self.keeps_course:
            np.testing.assert_array_equal(result.eigenvalues, self.reference.eigenvalues)
            assert self.service.delivered == self.needed
        self.tally["histories"] += 1

    def call(self, killed_at_save=None):
        device, service = self.opener(self.service, wires=2, **self.backend)
        result, told = None, []
        with (
            watching_saves(service, killed_at_save),
            warnings.catch_warnings(record=True) as caught,
        ):
            warnings.simplefilter("always")
            try:
                result = solve(device, self.options)
            except (Killed, KeyboardInterrupt) as error:
                told += getattr(error, "__notes__", [])
            except Exception as error:
                if not is_the_providers(error):
                    raise
                told += [str(error), *getattr(error, "__notes__", [])]
        was_killed, service.client_is_dead = service.client_is_dead, False
        self.tally["killed" if was_killed else "finished" if result else "interrupted"] += 1
        told = " ".join([*told, *(str(warning.message) for warning in caught)])
        self.check_limits()
        self.check_nothing_ran_twice()
        if not was_killed:
            self.check_names(told)
        if result is not None:
            self.check_cost(result.cost, told)
        return result

    def check_limits(self):
        for name, billed in zip(LIMITS, self.service.totals, strict=True):
            assert billed <= self.options.get(name, billed)

    def check_nothing_ran_twice(self):
        """A step may ask for a circuit twice, as it does in a run with no trouble."""
        delivered = self.service.delivered
        assert most_repeats_in_a_step(delivered) <= most_repeats_in_a_step(self.needed)
        assert not (self.keeps_course and delivered - self.needed)

    def check_names(self, told):
        """A job that may yet be billed is named by every call, by its name or by its token."""
        for job in self.service.jobs.values():
            assert not job.is_open or any(name in told for name in [job.name, *job.labels])

    def check_cost(self, cost, told):
        """A submission that can no longer be traced counts as billed, and is named."""
        known = {label for job in self.service.jobs.values() for label in job.labels}
        tokens = {word for word in told.split() if word.startswith("pl_gev-")}
        untraced = len(tokens - known)
        self.tally["results with an untraced submission"] += untraced > 0
        assert cost.jobs == self.service.totals[0] + untraced
        assert untraced or totals(cost) == self.service.totals


def is_the_providers(error):
    package = type(error).__module__.partition(".")[0]
    is_of_a_job = isinstance(error, RuntimeError) and "job-" in str(error)
    return package in ("botocore", "qiskit_ibm_runtime") or is_of_a_job


@pytest.mark.parametrize("provider", PROVIDERS)
def test_no_history_pays_twice_hides_a_job_or_passes_a_limit(provider, request, monkeypatch):
    monkeypatch.setattr(time, "sleep", lambda seconds: None)  # the clients' own pauses
    histories, tally = request.config.getoption("--histories"), Counter()
    run_state_machine_as_test(
        lambda: History(provider, tally),
        settings=settings(
            max_examples=histories,
            stateful_step_count=6,
            phases=[Phase.generate],
            report_multiple_bugs=False,
            suppress_health_check=list(HealthCheck),
        ),
    )
    print(dict(tally))
    assert tally["histories"] >= histories
    assert tally["killed"] + tally["interrupted"] > 0
