"""Turning the arguments of solve() into decisions, before any circuit runs."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import psutil

from pl_gev import _strategies
from pl_gev._backends import is_model, open_backend
from pl_gev._checks import check_choice, check_count, check_positive
from pl_gev._design import Design
from pl_gev._errors import SlowRunWarning, warn
from pl_gev._estimator import Estimator
from pl_gev._optimizers import LevenbergMarquardt, choose_optimizers, named_optimizer
from pl_gev._optimizers.sampling import first_shots
from pl_gev._result import Result
from pl_gev._stage import Stage
from pl_gev._starts import starting_angles
from pl_gev._strategies import Job

_DEFAULT_MAX_SHOTS = 10**8
_SLOW_SECONDS = 600
_ROUNDING_LEVEL = 1e-24
# With shots: the loss at which to stop, lower if the user has set shots aside for the run, and the
# loss that still counts as converged.
_SAMPLED_AIM, _BUDGETED_AIM, _SAMPLED_ENOUGH = 1e-4, 2e-5, 1e-3


@dataclass
class Request:
    """The arguments of solve() that decide how to train, checked one by one."""

    design: Design
    device: Any
    gradient: Any
    optimizer: Any
    strategy: str
    layers: int | None
    init: Any
    shots: int | None
    max_shots: int | None
    tol: float | None
    max_iterations: int | None
    restarts: int
    sigma: float | None

    def __post_init__(self) -> None:
        check_choice("strategy", self.strategy, _strategies.STRATEGIES)
        self.restarts = check_count("restarts", self.restarts, minimum=0)
        checks = dict.fromkeys(("layers", "shots", "max_shots", "max_iterations"), check_count)
        for name, check in (checks | dict.fromkeys(("tol", "sigma"), check_positive)).items():
            if getattr(self, name) is not None:
                setattr(self, name, check(name, getattr(self, name)))
        if isinstance(self.init, str):
            check_choice("init", self.init, ("random", "zeros"))


class Plan:
    def __init__(self, request: Request, matrices: np.ndarray, rng: np.random.Generator) -> None:
        self.request, self._rng = request, rng
        asked = named_optimizer(request.optimizer)
        self.strategy, layers = _choose_strategy(request, asked is not None and asked.wants_joint)
        self.triangularize = (
            partial(_strategies.joint, matrices, layers=layers)
            if self.strategy == "joint"
            else partial(_strategies.deflation, matrices)
        )
        # Shapes do not depend on the angles, so an untrained pass shows what lies ahead.
        self.outline = self.triangularize(lambda job: job.stage.params).stages
        self.starts = starting_angles(request.init, self.outline, self.strategy)
        largest = max(self.outline, key=lambda stage: stage.size)
        _check_memory(largest.params.size)
        estimator = self.estimator(largest)
        any_gradient = isinstance(request.gradient, str) and request.gradient == "auto"
        self.optimizer, self.fallback = choose_optimizers(
            asked, estimator, any_gradient, is_model(request.device)
        )
        if self.optimizer.turns_single_angles and self.strategy != "joint":
            raise ValueError(
                f"{self.optimizer.name} turns one angle at a time, but a deflation stage keeps "
                'some of its angles linked. Use strategy="joint".'
            )
        self.gradient = self.optimizer.own_derivatives or estimator.name
        self.sampled = estimator.backend.shots is not None
        self.max_shots = request.max_shots or self._default_budget(estimator)
        self.max_iterations = request.max_iterations or self.optimizer.max_iterations
        self.aim, self.enough = self._tolerances(estimator.backend.abilities.precision)
        #: The loss at which the run has converged. Stages strive for ``enough``, which may be less.
        self.acceptable = request.tol or max(self.enough, _ROUNDING_LEVEL)
        self._warn_if_slow(estimator)

    @property
    def settings(self) -> dict[str, Any]:
        """What must stay the same for a checkpoint's angles and optimizer state to make sense."""
        return {
            "strategy": self.strategy,
            "layers": self.outline[0]._ansatz().layers,
            "optimizer": self.optimizer.name,
            "sampled": self.sampled,
        }

    def estimator(self, stage: Stage) -> Estimator:
        request = self.request
        budget = request.max_shots if request.shots is None else None
        # A budget alone turns sampling on. How many shots to begin with depends on the device.
        shots = 1 if budget else request.shots
        backend = open_backend(
            stage, stage._ansatz(), request.design, request.device, shots, self._rng
        )
        if budget:
            backend.shots = int(
                min(first_shots(backend.outcomes.dilution, budget), backend.abilities.max_shots)
            )
        return Estimator(backend, request.gradient)

    def thresholds(self, job: Job) -> tuple[float, float]:
        """The stage's loss at which to stop, and the loss that is enough if it stalls."""
        share = job.tolerance_share
        relaxed = share / max(job.weight, 1e-100)
        # Exact runs clear a light block as well as a heavy one, which graded matrices need.
        aim = self.aim * (relaxed if self.sampled or job.weight > 1 else share)
        return max(aim, min(self.aim, LevenbergMarquardt.aim)), self.enough * relaxed

    def _default_budget(self, estimator: Estimator) -> int:
        """A fixed number, unless the user's shots for each circuit would soon use that up."""
        per_step = estimator.circuits_per_gradient() * (estimator.backend.shots or 0)
        return max(_DEFAULT_MAX_SHOTS, 200 * len(self.starts) * per_step)

    def _tolerances(self, precision: float) -> tuple[float, float]:
        request = self.request
        if request.tol is not None:
            return request.tol, request.tol
        if self.sampled:
            return _BUDGETED_AIM if request.max_shots else _SAMPLED_AIM, _SAMPLED_ENOUGH
        aim, enough = self.optimizer.aim, self.optimizer.enough
        if precision > 1e-10:  # single precision
            aim, enough = max(aim, (10 * precision) ** 2), max(enough, (1e3 * precision) ** 2)
        return aim, max(enough, min(1e6 * (request.sigma or 0) ** 2, _SAMPLED_ENOUGH))

    def _warn_if_slow(self, estimator: Estimator) -> None:
        """Warn of a run that will take very long."""
        backend, optimizer = estimator.backend, self.optimizer
        angles = math.prod(backend.shape)
        circuits = optimizer.circuits_per_iteration(angles, estimator.circuits_per_gradient())
        # Stages shrink as they go, so on average one costs half as much as the first.
        iterations = optimizer.typical_iterations(angles) * math.ceil(len(self.starts) / 2)
        iterations = min(iterations, self.max_iterations)
        if backend.shots:
            iterations = min(iterations, self.max_shots // (circuits * backend.shots))
        elif is_model(self.request.device) and isinstance(estimator.rule, str):
            circuits = 3  # what one analytic gradient is worth
        each = circuits * backend.seconds_per_circuit() + optimizer.seconds_per_iteration(angles)
        if iterations * each > _SLOW_SECONDS:
            warn(
                f"This run may take about {iterations * each / 3600:.2g} hours. "
                f"{self._faster_choices()}Pass checkpoint=PATH to be able to resume.",
                SlowRunWarning,
            )

    def _faster_choices(self) -> str:
        request = self.request
        unused = {
            'device="model"': not is_model(request.device),
            'circuit="direct"': request.design.circuit != "direct",
            'strategy="deflation"': self.strategy != "deflation",
            'gradient="auto"': request.gradient != "auto",
            'optimizer="auto"': request.optimizer != "auto",
        }
        choices = [choice for choice, applies in unused.items() if applies]
        return f"Faster choices: {', '.join(choices)}. " if choices else ""


def _check_memory(angles: int) -> None:
    """A Jacobian, a Hessian and a batch of shifted angles all grow as the square of the angles."""
    needed = 64 * angles**2
    if needed > 2**28 and needed > psutil.virtual_memory().available:
        raise ValueError(
            f"Training {angles} angles at once needs about {needed / 2**30:.3g} GiB of memory, "
            'more than is free. Use strategy="deflation", or fewer layers.'
        )


def _choose_strategy(request: Request, optimizer_wants_joint: bool) -> tuple[str, int | None]:
    """Deflation is the more robust, so "auto" takes it unless an argument speaks of the other."""
    init, layers, strategy = request.init, request.layers, request.strategy
    shape = np.shape(init.params if isinstance(init, Result) else np.array(init, dtype=object))
    if len(shape) == 4 and layers is None and strategy != "deflation":
        layers = shape[1]
    if strategy == "auto":
        paper_start = isinstance(init, str) and init == "zeros"
        joint = layers is not None or ((optimizer_wants_joint or paper_start) and len(shape) != 1)
        strategy = "joint" if joint else "deflation"
    if strategy == "deflation" and layers is not None:
        warn(
            'layers has no effect with strategy="deflation", whose stages have their own ansatz.',
        )
    return strategy, layers
