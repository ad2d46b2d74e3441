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

from pl_gev._base.cost import Cost, Meter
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
    #: This stage's angles, and the loss that the optimizer saw (a running mean with shot-newton).
    params: np.ndarray
    loss: float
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

    def __init__(
        self, rules: Rules, checkpoint: Checkpoint, state: RunState, reopened: bool
    ) -> None:
        self.rules, self._checkpoint, self.state = rules, checkpoint, state
        spent = self._checkpoint.cost
        self.meter = Meter(spent.circuits, spent.shots, spent.jobs)
        self.meter.receipts = self._checkpoint.receipts
        for _, receipt in self.meter.receipts.old:
            self.meter.enter(receipt, times=-1)
        self._began = time.perf_counter() - spent.seconds
        #: Whether this run had ended short of its tolerance, and is taken up again.
        self.reopened, self.state.ended = reopened, False
        self.halted = False
        #: Why the run fell short, should it turn out to have.
        self.shortfall = "stalled"

    @property
    def cost(self) -> Cost:
        return self._cost_of(self.meter.with_old_receipts())

    def __enter__(self) -> "Run":
        checkpoint = self._checkpoint
        if self.rules.billed:
            checkpoint.ensure_path()
        if checkpoint.path is not None:
            self.meter.receipts.on_change = lambda: checkpoint.save_cost(self.cost)
        # A bad path fails before any shot is spent.
        checkpoint.save(self.state, self._cost_of(self.meter), self.cost)
        self._bar = _progress_bar(self.rules.progress, self.state.iterations)
        return self

    def __exit__(self, kind: Any, error: BaseException | None, trace: Any) -> None:
        self._bar.close()
        checkpoint = self._checkpoint
        if error is None:
            self.state.ended = not self.halted
            self.settle()
        else:
            checkpoint.save_cost(self.cost)
        if error is None or not (self.state.history or self.meter.receipts.saved()):
            checkpoint.discard_scratch()
        elif checkpoint.path is not None:
            error.add_note(
                "What has finished is saved. To go on from there, repeat the call with "
                f"checkpoint={os.fspath(checkpoint.path)!r}."
            )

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

    def _cost_of(self, meter: Meter) -> Cost:
        return Cost(meter.circuits, meter.shots, time.perf_counter() - self._began, meter.jobs)

    def settle(self) -> None:
        """The state now holds all that the jobs so far have shown."""
        self.meter.write_off()
        self.meter.receipts.new.clear()
        cost = self.cost
        self._checkpoint.save(self.state, cost, cost)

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
