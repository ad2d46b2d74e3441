"""Training one stage after another."""

import numpy as np

from pl_gev._base.cost import BudgetSpent
from pl_gev._optimizers.base import Optimizer
from pl_gev._optimizers.objective import Objective
from pl_gev._problems.setup import Setup
from pl_gev._solving.checkpoint import StageState
from pl_gev._solving.job import Job
from pl_gev._solving.run import Halted, Run
from pl_gev._solving.stopping import Stopping, exact_loss, stopping_for


class Trainer:
    """A strategy calls it with each stage in turn, and gets the trained angles back."""

    def __init__(self, run: Run) -> None:
        self._run, self._plan, self._index = run, run.plan, -1

    def __call__(self, job: Job) -> np.ndarray:
        run = self._run
        self._index += 1
        record = self._record(job)
        if not (record.closed or run.halted):
            try:
                self._train(job, record)
            except BudgetSpent as limit:  # with shots, its own share only: the next stage goes on
                run.shortfall, run.halted = str(limit), not self._plan.budget.sampled
            except Halted as reason:
                run.shortfall, run.halted = str(reason), True
            record.closed = not run.halted
        return record.params

    def _train(self, job: Job, record: StageState) -> None:
        """Make attempts until one is good enough, or the restarts are used up."""
        plan = self._plan
        aim, enough = self._thresholds(job)
        objective = self._objective(job, record, aim)
        while record.attempt <= plan.request.restarts:
            optimizer = (record.fallback and plan.fallback) or plan.optimizer
            has_reserve = plan.fallback is not None and not record.fallback
            stopping = stopping_for(job, record, objective, optimizer, enough, has_reserve)
            if not stopping.already_there():
                self._attempt(job, record, objective, optimizer, stopping)
            if stopping.accepts() or not (job.may_restart or has_reserve):
                return
            record.next_attempt(plan.fallback is not None)

    def _attempt(
        self,
        job: Job,
        record: StageState,
        objective: Objective,
        optimizer: Optimizer,
        stopping: Stopping,
    ) -> None:
        self._run.check_iterations()
        restart = record.attempt > 0 and not record.fallback
        start = self._random_angles(job, record.attempt) if restart else record.params
        is_start = not record.memory
        for params, loss in optimizer.iterate(objective, objective.constrain(start), record.memory):
            params = objective.constrain(params)
            if stopping.keeps(loss):
                record.params, record.loss = params, loss
            record.note_progress(loss, stopping.progress)
            self._run.report(self._index, params, loss, is_start)
            if stopping.ends_attempt(loss):
                return
            self._run.check_iterations()
            is_start = False

    def _record(self, job: Job) -> StageState:
        """The stage's state: a new one, or that of the checkpoint."""
        stages, index = self._run.state.stages, self._index
        if index >= len(stages):
            start = job.start if self._plan.search else self._plan.starts[index]
            new = StageState(self._random_angles(job, 0) if start is None else start)
            if self._run.halted:  # what comes next depends on how the halted stage ends
                return new
            stages.append(new)
        record, enough = stages[index], self._thresholds(job)[1]
        if record.closed and self._run.reopened and exact_loss(job.stage, record.params) > enough:
            record.closed = False
            # Later blocks will change with these angles, and so will a search's whole course.
            later = [] if self._plan.search else stages[index + 1 :]
            stages[index + 1 :] = [StageState(state.params) for state in later]
        return record

    def _thresholds(self, job: Job) -> tuple[float, float]:
        aim, enough = self._plan.budget.thresholds(job)
        return aim, np.inf if job.gain else enough

    def _objective(self, job: Job, record: StageState, aim: float) -> Objective:
        plan, meter = self._plan, self._run.meter
        if self._run.reopened or not (record.memory or record.attempt):
            record.shots_before, record.circuits_before = meter.shots, meter.circuits
            record.jobs_before = meter.jobs
        plan.budget.allot(meter, job, record)
        estimator = plan.estimator(job.stage)
        estimator.backend.meter = meter
        return Objective(estimator, plan.request.sigma, aim, job.fixed_z)

    def _random_angles(self, job: Job, attempt: int) -> np.ndarray:
        rng = np.random.default_rng([self._run.state.entropy, self._index, attempt])
        return job.spread * Setup.of(job.stage).ansatz.random_angles(len(job.stage.params), rng)
