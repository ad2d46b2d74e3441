"""A run's bookkeeping: its state, cost, checkpoint, progress bar and callback."""

import os
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

from pl_gev._base.cost import BatchUnfinished, BudgetSpent, Cost, Meter
from pl_gev._base.errors import warn
from pl_gev._optimizers.base import Optimizer
from pl_gev._training.budget import Budget
from pl_gev._training.checkpoint import Checkpoint, RunState

_PATIENCE_SECONDS = 3.0
_REDRAW_SECONDS = 0.5


@dataclass(frozen=True)
class Step:
    """What a callback is told at each start and after each iteration."""

    #: Iterations of the whole run so far.
    iteration: int
    #: How many stages were trained before this one; always 0 for the joint strategy.
    stage: int
    #: This stage's angles.
    params: np.ndarray
    #: The loss that the optimizer saw.
    loss: float
    #: What the whole run has used so far.
    cost: Cost
    _estimate: Callable[[], np.ndarray] = field(repr=False)

    @property
    def eigenvalues(self) -> np.ndarray:
        """The eigenvalues as these angles give them. Computed classically, on request."""
        return self._estimate()


class Rules(NamedTuple):
    """The settings of a run, without its matrices."""

    optimizer: Optimizer
    #: The optimizer that goes on from where the first has stalled.
    fallback: Optimizer | None
    restarts: int
    max_iterations: int
    budget: Budget
    #: How many trainings there are; None for a search, whose course depends on what it finds.
    stages: int | None
    #: Whether jobs may be billed, so that they are worth a checkpoint even if none was asked for.
    billed: bool
    callback: Callable[[Step], Any] | None
    progress: bool | None
    #: For a callback alone: the eigenvalues that the angles of the first few trainings give.
    eigenvalues_at: Callable[[list[np.ndarray]], np.ndarray]


class Halted(Exception):
    """The whole run is to stop, with this status."""


class Run:
    """As a context, it saves the checkpoint at both ends, even after an error."""

    def __init__(self, rules: Rules, checkpoint: Checkpoint, state: RunState) -> None:
        self.rules, self._checkpoint, self.state = rules, checkpoint, state
        spent, self._ledger = checkpoint.cost, checkpoint.ledger
        self.meter = Meter(spent.circuits, spent.shots, spent.jobs, ledger=self._ledger)
        # Until they are claimed, the run sees the budget that it saw when it sent them.
        self.meter.enter(*self._ledger.unclaimed, times=-1)
        self._began = time.perf_counter() - spent.seconds
        self.state.ended = False
        self.halted = False
        #: Whether it was halted in the middle of a step, whose jobs are then kept for a later call.
        self._suspended = False
        #: Why the run fell short, should it turn out to have.
        self.shortfall = state.shortfall

    @property
    def cost(self) -> Cost:
        return self.meter.total(time.perf_counter() - self._began)

    def __enter__(self) -> "Run":
        checkpoint = self._checkpoint
        if self.rules.billed:
            checkpoint.ensure_path()
        if checkpoint.path is not None:
            self._ledger.save = lambda: checkpoint.save_jobs(self.cost)
        checkpoint.save(self.state, self.cost)  # a bad path fails before any shot is spent
        self._bar = _progress_bar(self.rules.progress, self.state.iterations)
        return self

    def __exit__(self, kind: Any, error: BaseException | None, trace: Any) -> None:
        self._bar.close()
        if error is None:
            self._finish()
        else:
            self._leave_after(error)

    def reached(self, limit: BudgetSpent) -> None:
        """With shots, a stage has only spent its own share, and the next one goes on."""
        self._suspended = isinstance(limit, BatchUnfinished)
        self.shortfall = str(limit)
        self.halted = self._suspended or not self.rules.budget.sampled
        if not self.halted:
            self.state.shortfall = self.shortfall

    def report(self, stage: int, params: np.ndarray, loss: float, is_start: bool) -> None:
        state, callback = self.state, self.rules.callback
        state.history.append(loss)
        state.iterations += not is_start
        self.settle()
        if not self._bar.disable:
            place = f"stage {stage + 1}" + (f"/{self.rules.stages}" if self.rules.stages else "")
            self._bar.set_postfix_str(f"{place}, loss {loss:.1e}", refresh=False)
            self._bar.update(state.iterations - self._bar.n)
        answer = callback and callback(self._step(stage, params, loss))
        if isinstance(answer, bool | np.bool_) and answer:
            raise Halted("stopped")

    def check_iterations(self) -> None:
        if self.state.iterations >= self.rules.max_iterations:
            raise Halted("max_iterations")

    def settle(self) -> None:
        """The state now holds all that the jobs so far have shown."""
        self.meter.write_off()
        if not self._suspended:
            self._ledger.end_step()
        self._checkpoint.save(self.state, self.cost, rewind=self._suspended)

    def _finish(self) -> None:
        self.state.ended = not self.halted
        self.settle()
        self._ledger.warn_of_unwanted()
        if not (self._suspended and self._ledger.is_worth_keeping):
            self._checkpoint.discard_scratch()
        elif self._checkpoint.path is not None:
            unfetched = "".join(f" Still with the provider: {r}." for r in self._ledger.open_jobs)
            warn(
                f"{self.shortfall} leaves no room to send the failed circuits of the last batch "
                f"again. The others are saved. To use them, raise it and {self._how_to_resume()}."
                + unfetched
            )

    def _leave_after(self, error: BaseException) -> None:
        checkpoint = self._checkpoint
        if checkpoint.path is None:
            return
        self._ledger.name_open_jobs(error)
        checkpoint.save_jobs(self.cost)
        if self.state.history or self._ledger.is_worth_keeping:
            error.add_note(f"What has finished is saved. To go on, {self._how_to_resume()}.")
        else:
            checkpoint.discard_scratch()

    def _how_to_resume(self) -> str:
        return f"repeat the call with checkpoint={os.fspath(self._checkpoint.path)!r}"

    def _step(self, stage: int, params: np.ndarray, loss: float) -> Step:
        trained = [*(record.params for record in self.state.stages[:stage]), params]
        estimate = partial(self.rules.eigenvalues_at, trained)
        return Step(self.state.iterations, stage, params.copy(), loss, self.cost, estimate)


def _progress_bar(wanted: bool | None, steps: int) -> Any:
    """None asks for a bar only if someone is watching, and only once the run has taken a while."""
    if wanted is not None:
        return tqdm(disable=not wanted, unit=" steps", initial=steps)
    hidden = not _someone_is_watching()
    return tqdm(
        disable=hidden,
        unit=" steps",
        initial=steps,
        delay=_PATIENCE_SECONDS,
        mininterval=_REDRAW_SECONDS,
        leave=False,
    )


def _someone_is_watching() -> bool:
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return in_notebook or bool(getattr(sys.stderr, "isatty", bool)())
