"""What a run will spend: its limits and its optimizer's typical course, with no circuit run."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pl_gev._base.cost import BudgetSpent, Cost, Meter
from pl_gev._devices.abilities import is_model
from pl_gev._losses.gradient_estimator import Estimator
from pl_gev._losses.opening import open_backend
from pl_gev._optimizers import ShotAdaptive, ShotNewton
from pl_gev._optimizers.annealed import AnnealedShotAdaptive
from pl_gev._optimizers.objective import Objective
from pl_gev._optimizers.sampling import Pace
from pl_gev._problems.setup import Setup
from pl_gev._strategies.task import Task
from pl_gev._training.budget import set_first_shots
from pl_gev._training.checkpoint import StageState
from pl_gev._training.plan import Plan

# Levenberg-Marquardt's steps on one column, whatever its length.
_STEPS_FOR_A_COLUMN = 10
# A search's trainings stop after this share of the usual iterations.
_ROUGH_SHARE = 0.5
# The values that the line search of quasi-newton takes in an iteration, each as a batch.
_SEARCHES = 2
# The floor that each qubit adds to the loss, on a device with the gate noise of today's.
_FLOOR_PER_QUBIT = 0.008


def predict_cost(plan: Plan) -> Cost:
    """Its ``seconds`` are the optimizer's own arithmetic, and a simulator's time if it is one."""
    spent = plan.checkpoint.cost
    model = _CostModel(plan, Meter(spent.circuits, spent.shots, spent.jobs))
    for task in plan.tasks[plan.stages_done :]:
        model.stage(task)
    meter, reserve = model.meter, plan.budget.reserve
    return Cost(
        meter.circuits + reserve.circuits - spent.circuits,
        meter.shots + reserve.shots - spent.shots,
        model.seconds,
        meter.jobs + reserve.jobs - spent.jobs,
    )


class _CostModel:
    """It goes through the tasks, and charges ``meter`` with what each typically takes."""

    def __init__(self, plan: Plan, meter: Meter) -> None:
        self._plan, self._backend, self.meter = plan, plan.largest.backend, meter
        self._estimator = plan.largest
        self._iterations_left = plan.max_iterations + 1
        self._per_gradient = plan.largest.circuits_per_gradient()
        self.seconds = 0.0

    def stage(self, task: Task) -> None:
        plan, meter, params = self._plan, self.meter, task.stage.params
        before = Cost(meter.circuits, meter.shots, 0.0, meter.jobs)
        record = StageState(params, shots_before=meter.shots)
        plan.budget.allot(
            meter,
            task.budget_share,
            replace(record, circuits_before=meter.circuits, jobs_before=meter.jobs),
        )
        if task.criterion:  # each has measurement settings of its own
            self._estimator = plan.estimator(task)
            self._backend = self._estimator.backend
        share = params.size / math.prod(self._backend.shape)
        per_gradient = 1 + round((self._per_gradient - 1) * share)
        if self._per_gradient <= 3:  # as for SPSA and adjoint, whatever the number of angles
            per_gradient = self._per_gradient
        iterations = self._iterations_left
        if isinstance(plan.optimizer, AnnealedShotAdaptive):
            self._even_shots(plan.optimizer)
        elif plan.budget.sampled and isinstance(plan.optimizer, ShotNewton | ShotAdaptive):
            with suppress(BudgetSpent):
                self._growing_shots(task, plan.optimizer, per_gradient)
        else:
            self._fixed_shots(task, per_gradient)
        iterations -= self._iterations_left
        self.seconds += iterations * plan.optimizer.seconds_per_iteration(params.size)
        self.seconds += share * self._simulating(before, iterations)

    def _even_shots(self, optimizer: AnnealedShotAdaptive) -> None:
        self._backend.meter, device = self.meter, self._backend.abilities
        steps, shots = optimizer.pace(Objective(self._estimator, None, 0.0), 0)
        steps, batch = (
            max(min(steps, self._iterations_left), 0),
            device.circuits(self._per_gradient),
        )
        self.meter.enter(Cost(batch, batch * shots, 0.0, device.jobs(batch, shots)), times=steps)
        self._iterations_left -= steps

    def _growing_shots(
        self, task: Task, optimizer: ShotNewton | ShotAdaptive, per_gradient: int
    ) -> None:
        """Pace the batches as the optimizer does, on a stand-in that has the device's limits."""
        plan, device = self._plan, self._backend.abilities
        scratch = np.random.default_rng(0)
        backend = open_backend(plan.circuit_for(task), "model", self._backend.shots, scratch)
        backend.abilities, backend.meter = device, self.meter
        set_first_shots(backend, plan.request)
        objective = Objective(Estimator(backend, "auto"), None, plan.budget.thresholds(task)[0])
        objective.circuits_per_gradient = per_gradient
        floor = _FLOOR_PER_QUBIT * backend.circuit.width if plan.noisy else 0.0
        course = optimizer.schedule(objective, task.stage.params.size, floor)
        shots, steps, useful = course.first, 0, 0.0
        while useful < course.needed and self._iterations_left > 0:
            pace = Pace(objective.allowance, course.values)
            if steps > course.descent:
                shots = pace.grown(shots, course.growth, course.last_steps)
            each = pace.next(shots, course.needed)
            self.meter.charge(pace.circuits, each, device.jobs(pace.circuits, each))
            shots, steps = max(shots, each), steps + 1
            useful += each * (steps > course.descent)
            self._iterations_left -= 1

    def _fixed_shots(self, task: Task, per_gradient: int) -> None:
        optimizer, meter, device = self._plan.optimizer, self.meter, self._backend.abilities
        shots, searches = self._backend.shots or 0, _SEARCHES * (optimizer.name == "quasi-newton")
        batch = device.circuits(
            optimizer.circuits_per_iteration(task.stage.params.size, per_gradient)
        )
        circuits = batch + searches * device.circuits(1)
        jobs = device.jobs(batch, shots) + searches
        iterations = math.floor(
            min(
                self._iterations(task),
                self._iterations_left,
                meter.left.circuits / circuits,
                meter.left.jobs / jobs,
                meter.left.shots / (circuits * shots) if shots else math.inf,
            )
        )
        iterations = max(iterations, 0)
        meter.circuits += iterations * circuits
        meter.shots += iterations * circuits * shots
        meter.jobs += iterations * jobs
        self._iterations_left -= iterations

    def _iterations(self, task: Task) -> float:
        plan, stage = self._plan, task.stage
        optimizer, rows = plan.optimizer, stage.size - 1
        columns = min(getattr(Setup.of(stage).marks, "columns", None) or rows, rows)
        entries = columns * (2 * rows + 1 - columns) / 2
        directions = min(stage.params.size, 2 * len(stage.params) * entries)
        iterations = optimizer.typical_iterations(directions)
        if optimizer.name == "levenberg-marquardt" and columns == 1:
            iterations = min(iterations, _STEPS_FOR_A_COLUMN)
        if task.gain:
            return _ROUGH_SHARE * iterations
        if plan.budget.sampled and optimizer.name == "paper":  # noise leaves it to its patience
            return max(iterations, optimizer.patience(stage.params.size))
        if plan.budget.sampled:  # noise ends line searches early, and the stage restarts
            searches = optimizer.name in ("bfgs", "quasi-newton")
            return iterations * (max(1, directions / 3.5) if searches else 1)
        digits = math.log(plan.budget.thresholds(task)[0]) / math.log(optimizer.aim)
        return iterations * (0.3 + 0.7 * min(max(digits, 0), 1))

    def _simulating(self, before: Cost, iterations: int) -> float:
        """The seconds since ``before``, were all circuits as large as the largest."""
        backend, meter = self._backend, self.meter
        circuits = meter.circuits - before.circuits
        if not backend.abilities.local or not circuits:
            return 0.0
        if is_model(self._plan.request.device):
            analytic = isinstance(self._plan.largest.rule, str) and not backend.shots
            return (3 * iterations if analytic else circuits) * backend.seconds_per_circuit()
        shots, backend.shots = backend.shots, (meter.shots - before.shots) // circuits or None
        seconds = circuits * backend.seconds_per_circuit()
        backend.shots = shots
        return seconds
