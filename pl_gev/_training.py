"""Running the optimizer on each stage: stopping, restarts, budgets and checkpoints."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Callable

import numpy as np

from pl_gev._checkpoint import Checkpoint, RunState, StageState
from pl_gev._cost import BudgetSpent, Cost, Meter
from pl_gev._objective import Objective
from pl_gev._optimizers.base import Optimizer
from pl_gev._plan import Plan
from pl_gev._stage import Stage
from pl_gev._strategies import Job, Triangularization

#: Called with the stage's index, its angles and their loss. Returns whether to stop the run.
Observer = Callable[[int, np.ndarray, float], bool]


class _AttemptOver(Exception):
    """The loss is at the aim, or has made no progress for too long."""


class _Halted(Exception):
    """The whole run is to stop."""


class Trainer:
    def __init__(self, plan: Plan, rng: np.random.Generator, checkpoint: Checkpoint | None) -> None:
        self._plan, self._rng, self._checkpoint = plan, rng, checkpoint
        resumed = checkpoint.resume(rng) if checkpoint else None
        self.state, spent = resumed or (RunState(int(rng.integers(2**63))), Cost(0, 0, 0.0))
        self._meter = Meter(spent.circuits, spent.shots)
        self._began = time.perf_counter() - spent.seconds
        self._second_chance, self.state.ended = self.state.ended, False
        self._index = -1
        self._halted = False
        #: Why the run fell short, should it turn out to have.
        self.shortfall = "stalled"

    @property
    def cost(self) -> Cost:
        return Cost(self._meter.circuits, self._meter.shots, time.perf_counter() - self._began)

    def run(self, observer: Observer) -> Triangularization:
        self._observer = observer
        self._save()  # a path that cannot be written fails before any shot is spent
        try:
            found = self._plan.triangularize(self._train)
        except BaseException:
            if self._checkpoint:
                self._checkpoint.save_cost(self.cost)
            raise
        self.state.ended = not self._halted
        self._save()
        return found

    def _save(self) -> None:
        if self._checkpoint:
            self._checkpoint.save(self.state, self.cost, self._rng)

    def _train(self, job: Job) -> np.ndarray:
        self._index += 1
        stages = self.state.stages
        if self._index == len(stages):
            start = self._plan.starts[self._index]
            stages.append(StageState(self._random_start(job.stage, 0) if start is None else start))
        record = stages[self._index]
        aim, enough = self._plan.thresholds(job)
        if record.closed and self._second_chance and _exact_loss(job.stage, record.params) > enough:
            # The run is resumed with looser limits. Later blocks will change with these angles.
            record.closed = False
            stages[self._index + 1 :] = [StageState(s.params) for s in stages[self._index + 1 :]]
        if record.closed or self._halted:
            return record.params

        if self._second_chance or not (record.memory or record.attempt):
            record.shots_before = self._meter.shots
        left = self._plan.max_shots - record.shots_before
        self._meter.shot_limit = record.shots_before + math.floor(job.budget_share * left)
        estimator = self._plan.estimator(job.stage)
        estimator.backend.meter = self._meter
        objective = Objective(estimator, self._plan.request.sigma, aim)
        try:
            self._attempts(job.stage, objective, record, enough)
        except BudgetSpent:
            self.shortfall = "max_shots"
        except _Halted:
            self._halted = True
        record.closed = not self._halted
        return record.params

    def _attempts(
        self, stage: Stage, objective: Objective, record: StageState, enough: float
    ) -> None:
        plan = self._plan
        while record.attempt <= plan.request.restarts:
            if record.loss <= objective.aim and _exact_loss(stage, record.params) <= enough:
                return
            self._check_iterations()
            optimizer = (plan.fallback if record.fallback else None) or plan.optimizer
            restarted = record.attempt > 0 and not record.fallback
            start = self._random_start(stage, record.attempt) if restarted else record.params
            report = self._reporter(stage, objective, optimizer, record, enough)
            with contextlib.suppress(_AttemptOver):
                optimizer.minimize(objective, objective.constrain(start), record.memory, report)
            # Whatever the device said, the factors themselves show whether the stage is done.
            if _exact_loss(stage, record.params) <= enough:
                return
            record.memory, record.milestone, record.idle = {}, math.inf, 0
            record.fallback = plan.fallback is not None and not record.fallback
            record.attempt += not record.fallback

    def _reporter(
        self,
        stage: Stage,
        objective: Objective,
        optimizer: Optimizer,
        record: StageState,
        enough: float,
    ) -> Callable[[np.ndarray, float], None]:
        sampled = objective.shots is not None
        # Under noise the lowest measured loss is only the luckiest, so the latest angles are kept,
        # unless an earlier attempt really ended lower.
        to_beat = _exact_loss(stage, record.params) if sampled and record.attempt else math.inf
        first = not record.memory

        def report(params: np.ndarray, loss: float) -> None:
            nonlocal first
            params = objective.constrain(params)
            if sampled:
                keep = to_beat == math.inf or _exact_loss(stage, params) <= to_beat
            else:
                keep = loss < record.loss
            if keep:
                record.params, record.loss = params, math.inf if sampled else loss
            progressed = loss < optimizer.progress * record.milestone
            record.milestone, record.idle = (
                (loss, 0) if progressed else (record.milestone, record.idle + 1)
            )
            self.state.history.append(loss)
            self.state.iterations += not first
            first = False
            self._save()
            if self._observer(self._index, params, loss):
                self.shortfall = "stopped"
                raise _Halted
            if not (sampled and optimizer.judges_noise):
                low = loss + objective.margin(loss) <= objective.aim
                if low and _exact_loss(stage, record.params) <= enough:
                    raise _AttemptOver
                patience = optimizer.final_patience if record.loss <= enough else optimizer.patience
                # With a stronger optimizer in reserve, slow progress is not worth waiting out.
                haste = (
                    3 if self._plan.fallback and not record.fallback and record.loss > enough else 1
                )
                if haste * record.idle > patience(params.size):
                    raise _AttemptOver
            self._check_iterations()

        return report

    def _check_iterations(self) -> None:
        if self.state.iterations >= self._plan.max_iterations:
            self.shortfall = "max_iterations"
            raise _Halted

    def _random_start(self, stage: Stage, attempt: int) -> np.ndarray:
        rng = np.random.default_rng([self.state.entropy, self._index, attempt])
        return stage._ansatz().random_angles(len(stage.matrices), rng)


def _exact_loss(stage: Stage, params: np.ndarray) -> float:
    return float(stage._ansatz().loss(stage._kind, stage.matrices, params))
