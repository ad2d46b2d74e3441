"""Training one stage after another. Nothing here is handed a matrix."""

import numpy as np

from pl_gev._base.cost import BudgetSpent
from pl_gev._optimizers.base import Optimizer
from pl_gev._optimizers.objective import Objective
from pl_gev._training.checkpoint import StageState
from pl_gev._training.run import Halted, Run
from pl_gev._training.stopping import Goal, Stopping, stopping_for


class Trainer:
    """It is called with each stage's goal in turn, and gives the trained angles back."""

    def __init__(self, run: Run) -> None:
        self._run, self._rules, self._index = run, run.rules, -1

    def __call__(self, goal: Goal) -> np.ndarray:
        run = self._run
        self._index += 1
        record = self._record(goal)
        if not (record.closed or run.halted):
            try:
                self._train(goal, record)
            except BudgetSpent as limit:  # with shots, its own share only: the next stage goes on
                run.shortfall, run.halted = str(limit), not self._rules.budget.sampled
            except Halted as reason:
                run.shortfall, run.halted = str(reason), True
            record.closed = not run.halted
        return record.params

    def _train(self, goal: Goal, record: StageState) -> None:
        """Make attempts until one is good enough, or the restarts are used up."""
        rules, objective = self._rules, self._objective(goal, record)
        while record.attempt <= rules.restarts:
            optimizer = (record.fallback and rules.fallback) or rules.optimizer
            has_reserve = rules.fallback is not None and not record.fallback
            stopping = stopping_for(goal, record, objective, optimizer, has_reserve)
            if not stopping.already_there():
                self._attempt(goal, record, objective, optimizer, stopping)
            if stopping.accepts() or not (goal.may_restart or has_reserve):
                return
            record.next_attempt(rules.fallback is not None)

    def _attempt(
        self,
        goal: Goal,
        record: StageState,
        objective: Objective,
        optimizer: Optimizer,
        stopping: Stopping,
    ) -> None:
        self._run.check_iterations()
        if record.fallback:
            self._run.state.note_fallback(record.to_beat)
        restart = record.attempt > 0 and not record.fallback
        start = self._random_angles(goal, record.attempt) if restart else record.params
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

    def _record(self, goal: Goal) -> StageState:
        """The stage's state: a new one, or that of the checkpoint."""
        stages, index = self._run.state.stages, self._index
        if index >= len(stages):
            new = StageState(self._random_angles(goal, 0) if goal.start is None else goal.start)
            if self._run.halted:  # what comes next depends on how the halted stage ends
                return new
            stages.append(new)
        record = stages[index]
        if record.closed and self._run.reopened and goal.is_missed_by(record):
            record.closed = False
            # Later blocks will change with these angles, and so will a search's whole course.
            later = [] if self._rules.stages is None else stages[index + 1 :]
            stages[index + 1 :] = [StageState(state.params) for state in later]
        return record

    def _objective(self, goal: Goal, record: StageState) -> Objective:
        meter = self._run.meter
        if self._run.reopened or not (record.memory or record.attempt):
            record.shots_before, record.circuits_before = meter.shots, meter.circuits
            record.jobs_before = meter.jobs
        self._rules.budget.allot(meter, goal.budget_share, record)
        return goal.open(meter, record.notes)

    def _random_angles(self, goal: Goal, attempt: int) -> np.ndarray:
        return goal.draw(np.random.default_rng([self._run.state.entropy, self._index, attempt]))
