"""Seeing jobs through: each is counted, sent again if it fails, and never paid for twice."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from time import sleep
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from pl_gev._base.cost import Meter, Receipt, Receipts
from pl_gev._devices.batches import Batch, count, digest
from pl_gev._devices.profile import Profile
from pl_gev._devices.sender import Job, Sender

# By name, so that no provider's package need be imported. Python, requests, botocore, Qiskit, IonQ.
_TRANSIENT = {
    "ConnectionError",
    "TimeoutError",
    "Timeout",
    "ChunkedEncodingError",
    "HTTPClientError",
    "JobError",
    "JobTimeoutError",
    "JobExecutionError",
    "JobFailed",
}
_TRANSIENT_CODES = {"ThrottlingException", "InternalServiceException"}
# No answer at all, a timeout, too many requests, and faults of the server.
_TRANSIENT_STATUSES = {-1, 408, 429, 500, 502, 503, 504}
_FIRST_PAUSE, _LONGEST_PAUSE = 1.0, 60.0
# For each device, the jobs of its last interrupted batch that no checkpoint has taken in.
_UNCLAIMED: WeakKeyDictionary[Any, Receipts] = WeakKeyDictionary()


class JobFailed(RuntimeError):
    """For a provider that reports a failed job without an error of its own."""

    def __init__(self, message: str, partial: list[Any] | None = None) -> None:
        super().__init__(message)
        #: If some circuits did run: the job's results, with NaN for the others.
        self.partial = partial


def is_transient(error: BaseException | None) -> bool:
    while isinstance(error, Exception):  # clients wrap the network's errors in their own
        if _TRANSIENT.intersection(cls.__name__ for cls in type(error).__mro__):
            return True
        response: Any = getattr(error, "response", None)
        if isinstance(response, dict):
            return response.get("Error", {}).get("Code") in _TRANSIENT_CODES
        status = getattr(error, "status_code", None) or getattr(response, "status_code", None)
        if status is not None:
            return status in _TRANSIENT_STATUSES
        error = error.__cause__ or error.__context__
    return False


@dataclass
class _Order:
    batches: list[Batch]
    key: str
    receipt: Receipt
    job: Job | None = None
    errors: int = 0

    @property
    def missing(self) -> list[Batch]:
        """The circuits that have no result yet."""
        if self.receipt.results is None:
            return self.batches
        pairs = zip(self.batches, self.receipt.results, strict=True)
        left = [Batch(template, angles[np.isnan(t[:, 0])]) for (template, angles), t in pairs]
        return [batch for batch in left if len(batch.angles)]

    def fill(self, tables: list[np.ndarray]) -> None:
        """Take in the results for ``missing``."""
        if self.receipt.results is None:
            self.receipt.results = tables
        else:
            gaps = [table for table in self.receipt.results if np.isnan(table[:, 0]).any()]
            for table, found in zip(gaps, tables, strict=True):
                table[np.isnan(table[:, 0])] = found
        self.job = self.receipt.job_id = None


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

    def run(self, groups: Sequence[list[Batch]]) -> list[np.ndarray]:
        """Send each group as a job. Return the results of all their batches, in order."""
        receipts = self.meter.receipts
        orders = self._orders(groups)
        try:
            self._complete([order for order in orders if not order.receipt.complete])
        except BaseException as error:
            self._abandon(orders, error)
            raise
        finally:
            if receipts.on_change is None:
                receipts.new.clear()
        return [table for order in orders for table in order.receipt.results or ()]

    def _orders(self, groups: Sequence[list[Batch]]) -> list[_Order]:
        receipts, orders = self.meter.receipts, []
        unclaimed = _UNCLAIMED.get(self.owner) or Receipts()
        for batches in groups:
            key, circuits = digest(batches, self.identity, self.shots), count(batches)
            paid = receipts.take(key) or unclaimed.take(key)
            order = _Order(batches, key, paid or Receipt(circuits, circuits * (self.shots or 0)))
            if paid:
                self.meter.enter(paid)
            receipts.new.append((key, order.receipt))
            orders.append(order)
        return orders

    def _complete(self, waiting: list[_Order]) -> None:
        for order in waiting:
            if order.receipt.job_id:
                order.job = self.sender.find(order.receipt.job_id, order.missing)
        if unsent := [count(order.missing) for order in waiting if order.job is None]:
            self.meter.write_off()
            self.meter.check(sum(unsent), self.shots, len(unsent))
        while waiting:
            order = waiting[0]
            try:
                for order in waiting[: self.sender.window]:
                    self._send(order)
                order = waiting[0]
                order.fill(order.job.result())  # type: ignore[union-attr]
            except Exception as error:
                self._recover(order, error)
            else:
                del waiting[0]
                self._save()

    def _send(self, order: _Order) -> None:
        if order.job is None:
            self.meter.charge(count(order.missing), self.shots)
            self.profile.before_job()
            order.job = self.sender.submit(order.missing, self.shots)
            order.receipt.job_id = order.job.id
            self._save()

    def _recover(self, order: _Order, error: Exception) -> None:
        """A job that is only out of reach is asked for again, not sent again."""
        if isinstance(error, JobFailed) and error.partial:
            order.fill(error.partial)
        elif order.job is not None and order.job.failed(error):
            order.job = order.receipt.job_id = None
        order.errors += 1
        if not is_transient(error):
            raise error
        if order.errors > self.retries:
            times = f"{order.errors} time{'s' * (order.errors > 1)}"
            error.add_note(f"The job was tried {times} (retries={self.retries}).")
            raise error
        if not self.profile.local:
            sleep(min(_FIRST_PAUSE * 4 ** (order.errors - 1), _LONGEST_PAUSE))

    def _abandon(self, orders: list[_Order], error: BaseException) -> None:
        for order in orders:
            if order.job and not isinstance(error, Exception):
                with suppress(Exception):  # it has finished, or cannot be reached: keep its name
                    order.job.cancel()
                    order.receipt.job_id = None
        kept = [(o.key, o.receipt) for o in orders if o.receipt.results or o.receipt.job_id]
        if names := [receipt.job_id for _, receipt in kept if receipt.job_id]:
            error.add_note(f"Still with the provider: {', '.join(map(str, names))}.")
        if self.meter.receipts.on_change is not None:
            self._save()
        elif kept:
            _UNCLAIMED[self.owner] = Receipts(old=kept)
            error.add_note(
                f"{len(kept)} of the batch's {len(orders)} jobs are kept. The same call on the "
                "same device object will send only the others."
            )

    def _save(self) -> None:
        if self.meter.receipts.on_change is not None and not self.profile.local:
            self.meter.receipts.on_change()
