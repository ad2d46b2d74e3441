"""Training one stage after another. Nothing here is handed a matrix."""

import numpy as np

from pl_gev._base.cost import BudgetSpent, Limits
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
            except BudgetSpent as limit:
                run.reached(limit)
                record.ran_out = not run.halted
            except Halted as reason:
                run.shortfall, run.halted = str(reason), True
            if not run.halted:
                record.closed = True
                run.settle()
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
            self._run.settle()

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
            self._allot(goal, record)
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
        if record.under_review:
            record.under_review = False
            self._note_counts(record)
            if record.closed and goal.is_missed_by(record):
                record.closed = record.ran_out = False
                # Later blocks will change with these angles, and so will a search's whole course.
                later = [] if self._rules.stages is None else stages[index + 1 :]
                stages[index + 1 :] = [StageState(state.params) for state in later]
        return record

    def _objective(self, goal: Goal, record: StageState) -> Objective:
        if not (record.memory or record.attempt):
            self._note_counts(record)
        self._allot(goal, record)
        return goal.open(self._run.meter, record.notes)

    def _note_counts(self, record: StageState) -> None:
        """The stage's share is of what is left from here."""
        meter = self._run.meter
        record.shots_before, record.circuits_before = meter.shots, meter.circuits
        record.jobs_before = meter.jobs

    def _allot(self, goal: Goal, record: StageState) -> None:
        """An interrupted step is planned as before, so that it asks for the jobs that were sent."""
        meter = self._run.meter
        self._rules.budget.allot(meter, goal.budget_share, record)
        if meter.ledger.allowance and meter.ledger.is_worth_keeping:
            meter.allow(Limits(*meter.ledger.allowance))

    def _random_angles(self, goal: Goal, attempt: int) -> np.ndarray:
        return goal.draw(np.random.default_rng([self._run.state.entropy, self._index, attempt]))
