"""How low a run is to go, and what it may spend on the way."""

import math
from typing import NamedTuple

from pl_gev._base.cost import Cost, Limits, Meter
from pl_gev._losses.backend import Backend
from pl_gev._losses.gradient_estimator import Estimator
from pl_gev._optimizers import LevenbergMarquardt, ShotNewton
from pl_gev._optimizers.base import Optimizer
from pl_gev._optimizers.sampling import WORTH_A_JOB
from pl_gev._strategies.task import Task
from pl_gev._training.checkpoint import StageState
from pl_gev._training.request import Request

_DEFAULT_MAX_SHOTS = 10**8
_ROUNDING_LEVEL = 1e-24
# With shots: the loss at which to stop, lower if the user has set shots aside for the run, and the
# loss that still counts as converged.
_SAMPLED_AIM, _BUDGETED_AIM, _SAMPLED_ENOUGH = 1e-4, 2e-5, 1e-3
# shot-newton gets as far on a tenth of the shots.
_NEWTON_BUDGETED_AIM = 3e-6
_ROUGH = 4
# Steps depend less on a stage's size than shots do, so later stages keep more of the jobs.
_LATER_JOBS = 1.6


class Tolerances(NamedTuple):
    #: The loss at which to stop, and the loss that is enough if training stalls.
    aim: float
    enough: float
    #: The loss at which the run has converged. Stages may strive for less.
    acceptable: float

    @classmethod
    def given(cls, tol: float, sampled: bool) -> "Tolerances":
        """A loss that is only measured must clear the tolerance with room to spare."""
        return cls(tol / (2 if sampled else 1), tol, tol)

    @classmethod
    def by_default(cls, request: Request, optimizer: Optimizer, backend: Backend) -> "Tolerances":
        if backend.shots is not None:
            budgeted = _NEWTON_BUDGETED_AIM if isinstance(optimizer, ShotNewton) else _BUDGETED_AIM
            return cls(budgeted if request.max_shots else _SAMPLED_AIM, *[_SAMPLED_ENOUGH] * 2)
        aim, enough, device = optimizer.aim, optimizer.enough, backend.abilities
        if device.precision > 1e-10:  # single precision
            enough = max(enough, (1e3 * device.precision) ** 2)
            aim = max(aim, (10 * (device.best_precision or device.precision)) ** 2)
        enough = max(enough, min(1e6 * (request.sigma or 0) ** 2, _SAMPLED_ENOUGH))
        return cls(aim, enough, max(enough, _ROUNDING_LEVEL))


class Budget:
    """The tolerances and limits of a run, and each stage's share of them."""

    def __init__(
        self, request: Request, estimator: Estimator, tolerances: Tolerances, stages: int
    ) -> None:
        backend = estimator.backend
        self.sampled = backend.shots is not None
        # A fixed number, unless the user's shots for each circuit would soon use that up.
        circuits = estimator.circuits_per_gradient() * backend.circuits_per_state
        per_step = circuits * (backend.shots or 0)
        self.max_shots = request.max_shots or max(_DEFAULT_MAX_SHOTS, 200 * stages * per_step)
        self.max_circuits, self.max_jobs = request.max_circuits, request.max_jobs
        self._aim, self._enough, self.acceptable = tolerances
        #: What training must leave for the measurements that follow it.
        self.reserve = Cost(0, 0, 0.0)

    def tighten(self, factor: float) -> None:
        self._aim, self._enough = factor * self._aim, factor * self._enough
        self.acceptable *= factor

    def thresholds(self, task: Task) -> tuple[float, float]:
        """The stage's loss at which to stop, and the loss that is enough if it stalls."""
        share = task.tolerance_share
        relaxed = share / max(task.weight, 1e-100)
        # Exact runs clear a light block as well as a heavy one, which graded matrices need.
        aim = self._aim * (relaxed if self.sampled or task.weight > 1 else share)
        if self.sampled and task.gain:  # it only finds the start of another training
            aim *= _ROUGH
        return max(aim, min(self._aim, LevenbergMarquardt.aim)), self._enough * relaxed

    def allot(self, meter: Meter, share: float, record: StageState) -> None:
        """Hold the meter to this stage's share of what was left when the stage began."""

        def limit(most: float, before: int, share: float) -> float:
            return most if most == math.inf else before + math.floor(share * (most - before))

        # With exact values a stage needs what it needs, and one that falls short spoils the rest.
        share, most = share if self.sampled else 1.0, self._limits(self.reserve)
        meter.run_limits = most
        meter.stage_limits = Limits(
            limit(most.shots, record.shots_before, share),
            limit(most.circuits, record.circuits_before, share),
            limit(most.jobs, record.jobs_before, job_share(share)),
        )

    def release(self, meter: Meter) -> None:
        """Hold the meter to the run's own limits, with nothing kept back."""
        meter.stage_limits = meter.run_limits = self._limits(Cost(0, 0, 0.0))

    def _limits(self, kept_back: Cost) -> Limits:
        return Limits(
            self.max_shots - kept_back.shots,
            (self.max_circuits or math.inf) - kept_back.circuits,
            (self.max_jobs or math.inf) - kept_back.jobs,
        )


def job_share(share: float) -> float:
    """A stage's share of the jobs left, given its share of the shots."""
    return share / (share + _LATER_JOBS * (1 - share))


def set_first_shots(backend: Backend, request: Request) -> None:
    """Given a budget alone: enough to see the slope at a random start, and to be worth a job."""
    if request.shots or not request.max_shots:
        return
    dilution = backend.circuit.dilution
    wanted = max(1, min(200 * dilution, request.max_shots // 2000))
    if request.optimizer in ("auto", "shot-newton", "shot-adaptive"):
        # These start lower by themselves if they must. A step has about six circuits an angle.
        usual = 100 if dilution == 1 else 200 * dilution
        wanted = max(usual, WORTH_A_JOB / 6 / math.prod(backend.shape))
    backend.shots = int(min(wanted, backend.abilities.max_shots))
