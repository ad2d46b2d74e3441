"""A run's bookkeeping: its state, cost, checkpoint, progress bar and callback."""

from __future__ import annotations

import os
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pl_gev._base.cost import Cost, Meter
from pl_gev._solving.checkpoint import RunState
from pl_gev._solving.plan import Plan
from pl_gev._solving.progress import progress_bar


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


class Halted(Exception):
    """The whole run is to stop, with this status."""


class Run:
    """As a context, it saves the checkpoint at both ends, even after an error."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self._checkpoint = plan, plan.checkpoint
        self.state = self._checkpoint.state or RunState(int(plan.rng.integers(2**63)))
        spent = self._checkpoint.cost
        self.meter = Meter(spent.circuits, spent.shots, spent.jobs)
        self.meter.receipts = self._checkpoint.receipts
        for _, receipt in self.meter.receipts.old:
            self.meter.enter(receipt, times=-1)
        self._began = time.perf_counter() - spent.seconds
        #: Whether this run had ended before, and is taken up again, perhaps with looser limits.
        self.reopened, self.state.ended = self.state.ended, False
        self.halted = False
        #: Why the run fell short, should it turn out to have.
        self.shortfall = "stalled"

    @property
    def cost(self) -> Cost:
        return self._cost_of(self.meter.with_old_receipts())

    def __enter__(self) -> Run:
        checkpoint = self._checkpoint
        if not self.plan.largest.backend.abilities.local:
            checkpoint.ensure_path()
        if checkpoint.path is not None:
            self.meter.receipts.on_change = lambda: checkpoint.save_cost(self.cost)
        # A bad path fails before any shot is spent.
        checkpoint.save(self.state, self._cost_of(self.meter), self.cost)
        self._bar = progress_bar(self.plan.request.progress, self.state.iterations)
        return self

    def __exit__(self, kind: Any, error: BaseException | None, trace: Any) -> None:
        self._bar.close()
        checkpoint = self._checkpoint
        if error is None:
            self.state.ended = not self.halted
            self._settle()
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
        state, callback = self.state, self.plan.request.callback
        state.history.append(loss)
        state.iterations += not is_start
        self._settle()
        if not self._bar.disable:
            # With a target, the number of stages depends on what they find.
            place = f"stage {stage + 1}" + ("" if self.plan.search else f"/{len(self.plan.starts)}")
            self._bar.set_postfix_str(f"{place}, loss {loss:.1e}", refresh=False)
            self._bar.update(state.iterations - self._bar.n)
        answer = callback and callback(self._step(stage, params, loss))
        if isinstance(answer, bool | np.bool_) and answer:
            raise Halted("stopped")

    def check_iterations(self) -> None:
        if self.state.iterations >= self.plan.max_iterations:
            raise Halted("max_iterations")

    def _cost_of(self, meter: Meter) -> Cost:
        return Cost(meter.circuits, meter.shots, time.perf_counter() - self._began, meter.jobs)

    def _settle(self) -> None:
        """The state now holds all that the jobs so far have shown."""
        self.meter.write_off()
        self.meter.receipts.new.clear()
        cost = self.cost
        self._checkpoint.save(self.state, cost, cost)

    def _step(self, stage: int, params: np.ndarray, loss: float) -> Step:
        trained = [*(record.params for record in self.state.stages[:stage]), params]

        def estimate() -> np.ndarray:
            angles = iter(trained)
            return self.plan.factors(lambda job: next(angles, job.stage.params)).eigenvalues

        return Step(self.state.iterations, stage, params.copy(), loss, self.cost, estimate)
