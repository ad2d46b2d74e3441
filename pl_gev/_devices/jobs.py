"""Seeing a batch's jobs through their life cycle, so that none is paid for twice."""

import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from time import sleep
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from pl_gev._base.cost import BatchUnfinished, Meter
from pl_gev._base.errors import warn
from pl_gev._base.ledger import JobRecord, JobState, Ledger
from pl_gev._devices.batches import Batch, count, digest
from pl_gev._devices.profile import Profile
from pl_gev._devices.sender import Job, JobNotFound, Outcome, Sender
from pl_gev._devices.transient import is_transient, was_refused

_FIRST_PAUSE, _LONGEST_PAUSE = 1.0, 60.0
# For each device, the jobs of interrupted batches that had no checkpoint, by key, with the meter
# that has counted them.
_INTERRUPTED: WeakKeyDictionary[Any, dict[str, tuple[Meter, list[JobRecord]]]] = WeakKeyDictionary()


@dataclass
class _Order:
    """Circuits that fit in one job, and each job that has been sent for them."""

    batches: list[Batch]
    key: str
    records: list[JobRecord]
    #: The handle on the open one of ``records``.
    job: Job | None = None
    errors: int = 0

    @property
    def open_record(self) -> JobRecord | None:
        return self.records[-1] if self.records and self.records[-1].is_open else None

    @property
    def results(self) -> list[np.ndarray] | None:
        """Each job fills the gaps that those before it have left."""
        fetched = [record.results for record in self.records if record.results is not None]
        if len(fetched) < 2:
            return fetched[0] if fetched else None
        tables = [table.copy() for table in fetched[0]]
        for later in fetched[1:]:
            with_gaps = [table for table in tables if np.isnan(table[:, 0]).any()]
            for table, found in zip(with_gaps, later, strict=True):
                table[np.isnan(table[:, 0])] = found
        return tables

    @property
    def missing(self) -> list[Batch]:
        """The circuits that have no result yet."""
        if (results := self.results) is None:
            return self.batches
        pairs = zip(self.batches, results, strict=True)
        left = [Batch(template, angles[np.isnan(t[:, 0])]) for (template, angles), t in pairs]
        return [batch for batch in left if len(batch.angles)]


@dataclass
class Dispatch:
    """One batch on its way through a device."""

    sender: Sender
    profile: Profile
    #: The device as the user knows it, and its name in any process.
    owner: Any
    identity: str
    shots: int | None
    meter: Meter
    retries: int
    #: An error that our caller is handling. Python chains it to every error that is raised here.
    _handled: BaseException | None = field(default_factory=sys.exception)
    _orders: list[_Order] = field(default_factory=list)

    @property
    def _ledger(self) -> Ledger:
        return self.meter.ledger

    def run(self, groups: Sequence[list[Batch]]) -> list[np.ndarray]:
        """Send each group as a job. Return the results of all their batches, in order."""
        if self._ledger.is_between_steps:
            self._ledger.allowance = list(self.meter.left)
        self._orders = orders = [*map(self._order, groups)]
        try:
            if waiting := [order for order in orders if order.missing]:
                self._wind_up_unwanted()
                if not any(order.records for order in orders):
                    self.meter.check(sum(map(count, groups)), self.shots, len(groups))
                self._complete(waiting)
        except BaseException as error:
            self._interrupt(error)
            raise
        finally:
            if self._ledger.save is None:
                self.meter.ledger = Ledger()
        return [table for order in orders for table in order.results or ()]

    def _order(self, batches: list[Batch]) -> _Order:
        """With the jobs that an interrupted call has sent for the same circuits."""
        key = self._ledger.key_for(digest(batches, self.identity, self.shots))
        counted_by, records = None, self._ledger.claim(key)
        if not records and key in _INTERRUPTED.get(self.owner, ()):
            counted_by, records = _INTERRUPTED[self.owner].pop(key)
            self._ledger.in_hand += records
        if counted_by is not self.meter:
            self.meter.enter(*records)
        return _Order(batches, key, records)

    def _complete(self, waiting: list[_Order]) -> None:
        """At a limit nothing more is sent, but the jobs that are under way are still fetched."""
        limit = None
        while waiting:
            order = waiting[0]
            try:
                for order in waiting[: self.sender.window]:
                    self._send(order)
                order = waiting[0]
                outcome = self._fetch(order)
            except BatchUnfinished as reached:
                limit, waiting = reached, [order for order in waiting if order.open_record]
                continue
            except JobNotFound as error:
                outcome = Outcome(None, error)
            except Exception as error:
                self._after_failed_request(order, error)
                continue
            self._conclude(order, outcome)
            if outcome.error is None:
                del waiting[0]
        if limit:
            raise limit

    def _send(self, order: _Order) -> None:
        """Submit the order's job, unless the provider has it already."""
        if order.job is None and order.open_record and not self.sender.names_jobs:
            self._lose(order)
        if order.job is not None:
            return
        record, may_exist = order.open_record, False
        if record is None:
            record = self._enter(order)
        else:
            order.job, may_exist = self.sender.find(record), not self.sender.searches_by_token
        if order.job is None:
            self.profile.before_job()
            try:
                order.job = self.sender.submit(order.missing, self.shots, record.token)
            except Exception as error:
                if not may_exist and was_refused(error, self._handled):
                    self._withdraw(record)
                raise
        if record.state == JobState.PENDING:
            record.job_id = order.job.id
            self._move(record, JobState.SENT)

    def _enter(self, order: _Order) -> JobRecord:
        """A job is saved before it is submitted, and only if the whole batch can be paid for."""
        unsent = [count(o.missing) for o in self._orders if o.missing and not o.open_record]
        self.meter.check_rest_of_batch(sum(unsent), self.shots, len(unsent))
        circuits = count(order.missing)
        record = JobRecord(order.key, circuits, circuits * (self.shots or 0), device=self.identity)
        order.records.append(record)
        self._ledger.in_hand.append(record)
        self.meter.enter(record)
        self._save()
        return record

    def _withdraw(self, record: JobRecord) -> None:
        """A job that the provider never had costs nothing."""
        self.meter.enter(record, times=-1)
        record.circuits = record.shots = record.jobs = 0
        self._move(record, JobState.FAILED)

    def _fetch(self, order: _Order) -> Outcome:
        assert order.job
        if order.job.wait() == JobState.FINISHED:
            self._move(order.records[-1], JobState.FINISHED)
        return order.job.fetch(order.missing)

    def _conclude(self, order: _Order, outcome: Outcome) -> None:
        """Close the record. If circuits are still missing, raise unless they may be sent again."""
        record, order.job = order.records[-1], None
        by_us = outcome.cancelled and record.state == JobState.CANCELLING
        record.results = outcome.results
        self._move(record, JobState.FAILED if outcome.results is None else JobState.FETCHED)
        if outcome.error is None or by_us:
            return
        if not outcome.temporary:
            outcome.error.add_note(
                f"Job {record.job_id} was not sent again, since the provider does not call this "
                "temporary. Repeating the call sends the circuits that are missing, at a new cost."
            )
            raise outcome.error
        self._pause_or_raise(order, outcome.error)

    def _after_failed_request(self, order: _Order, error: Exception) -> None:
        """A job that has a name is only out of reach. It is asked for again, not sent again."""
        transient = is_transient(error, self._handled)
        if order.open_record and not self.sender.names_jobs:
            self._lose(order, may_be_running=transient)
        if not transient:
            raise error
        self._pause_or_raise(order, error)

    def _pause_or_raise(self, order: _Order, error: Exception) -> None:
        order.errors += 1
        if order.errors > self.retries:
            times = f"{order.errors} time{'s' * (order.errors > 1)}"
            error.add_note(f"The job was tried {times} (retries={self.retries}).")
            raise error
        if not self.profile.local:
            sleep(min(_FIRST_PAUSE * 4 ** (order.errors - 1), _LONGEST_PAUSE))

    def _lose(self, order: _Order, may_be_running: bool = True) -> None:
        """A job that its plugin hides cannot be asked for again."""
        record, order.job = order.records[-1], None
        self._move(record, JobState.FAILED)
        if may_be_running and not self.profile.local:
            warn(
                f"A job of {record.circuits} circuits on {self.owner.name} was cut off, and may be "
                "billed all the same. The plugin hides its name, so look for it in the provider's "
                "console. With retries=0, no such job is sent again unless you repeat the call."
            )

    def _interrupt(self, error: BaseException) -> None:
        """Ctrl-C cancels what is queued. After an error it stays, for the next call to fetch."""
        orders = self._orders
        for order in [order for order in orders if order.open_record]:
            if not isinstance(error, Exception):
                self._cancel(order.records[-1], order.job)
            if order.open_record and not self.sender.names_jobs:
                self._lose(order)
        kept = [o for o in orders if any(r.state != JobState.FAILED for r in o.records)]
        if self._ledger.save is None and kept:
            self._ledger.name_open_jobs(error)
            interrupted = _INTERRUPTED.setdefault(self.owner, {})
            interrupted.update({order.key: (self.meter, order.records) for order in orders})
            error.add_note(
                f"{len(kept)} of the batch's {len(orders)} jobs are kept. The same call on the "
                "same device object will send only the others."
            )

    def _cancel(self, record: JobRecord, job: Job | None) -> None:
        """If the provider is out of reach, the record stays as it is, and is named to the user."""
        with suppress(Exception):
            if record.state != JobState.FINISHED:
                job = job or self.sender.find(record)
                if job is not None:
                    record.job_id = job.id
                    self._move(record, JobState.CANCELLING)
                    job.cancel()

    def _wind_up_unwanted(self) -> None:
        """Before anything new is sent: cancel the jobs that a resumed run has not asked for."""
        self.meter.write_off()
        for record in self._ledger.unwanted:
            is_ours = self.sender.names_jobs and record.device.startswith(f"{self.owner.name} ")
            if is_ours and record.state != JobState.FINISHED:
                with suppress(Exception):  # then it is named as it stands
                    self._follow_unwanted(record)
        self._ledger.warn_of_unwanted()

    def _follow_unwanted(self, record: JobRecord) -> None:
        job = self.sender.find(record)
        if job is None:
            if self.sender.searches_by_token and record.device == self.identity:
                self._withdraw(record)
        elif (state := job.state()) == JobState.SENT:
            self._cancel(record, job)
        else:
            record.job_id = job.id
            self._move(record, state)

    def _move(self, record: JobRecord, state: JobState) -> None:
        record.state = state
        self._save()

    def _save(self) -> None:
        if self._ledger.save is not None and not self.profile.local:
            self._ledger.save()
