"""Turning the arguments of solve() into decisions, before any circuit runs."""

from typing import Any

import numpy as np
import psutil

from pl_gev._ansatz.user import as_unitary
from pl_gev._answers.factors import Factors, Triangularization
from pl_gev._base.arrays import qubits_for
from pl_gev._base.checks import MAX_SIZE, check_seed, largest_size
from pl_gev._devices.abilities import is_model
from pl_gev._devices.handling import Handling
from pl_gev._losses.backend import open_backend
from pl_gev._losses.gradient_estimator import Estimator
from pl_gev._optimizers import ShotNewton, choose_optimizers, named_optimizer
from pl_gev._problems.balancing import Scaled
from pl_gev._problems.inputs import Inputs
from pl_gev._problems.setup import Setup
from pl_gev._problems.stage import Stage
from pl_gev._problems.targets import Wanted, make_target
from pl_gev._solving import strategies
from pl_gev._solving.budget import Budget, set_first_shots
from pl_gev._solving.checkpoint import Checkpoint
from pl_gev._solving.constrained import FinitePart
from pl_gev._solving.defaults import choose_approach, choose_design
from pl_gev._solving.job import Job, Train
from pl_gev._solving.migration import migrated_stages
from pl_gev._solving.partial_spectrum import Search, whole_is_better
from pl_gev._solving.request import Request
from pl_gev._solving.starting_angles import check_init_for_k, search_starts, starting_angles


class Plan:
    def __init__(self, request: Request) -> None:
        inputs = Inputs(request.A, request.B, request.wire_order)
        given = inputs.stack(largest_size() if request.partial_or_own_ansatz else MAX_SIZE)
        self.request, self.rng = request, check_seed(request.seed)
        self.wire_order, size = inputs.wire_order, given.shape[-1]
        self.design = choose_design(request, size, bool(inputs.operators))
        self.handling = Handling(request.mitigate, request.retries)
        self.checkpoint = Checkpoint(request.checkpoint, given, self.rng)
        self._devices: dict[Any, Any] = {}

        asked = named_optimizer(request.optimizer)
        self.strategy, self._layers, ansatz = choose_approach(
            request, bool(asked and asked.wants_joint)
        )
        self._ansatz = (
            None if ansatz is None else as_unitary(ansatz, qubits_for(size), self._layers)
        )
        self.scaled = self._scale(given)
        self.wanted = None if request.k is None else self._wanted(request.k)
        #: None if all eigenvalues are to be found, even though only k may be kept.
        self.search = self._search(self.wanted) if self.wanted else None
        self._outline()
        largest = max(self.outline, key=lambda stage: stage.size)
        _check_memory(largest.params.size)

        #: That of the largest stage, by which the whole run is judged beforehand.
        self.largest = estimator = self.estimator(largest)
        any_gradient = isinstance(request.gradient, str) and request.gradient == "auto"
        if not estimator.backend.shots and asked is None:
            any_gradient &= _jacobian_fits(largest)
        self.optimizer, self.fallback = choose_optimizers(
            asked, estimator, any_gradient, is_model(request.device)
        )
        if self.optimizer.turns_single_angles and self.strategy != "joint":
            raise ValueError(
                f"{self.optimizer.name} turns one angle at a time, but a deflation stage keeps "
                'some of its angles linked. Use strategy="joint".'
            )
        if isinstance(self.optimizer, ShotNewton):
            _check_memory_for_probes(largest)
        self.gradient = self.optimizer.own_derivatives or estimator.name
        self.max_iterations = request.max_iterations or self.optimizer.max_iterations
        self.budget = Budget(request, estimator, self.optimizer, len(self.starts))
        if self.search:
            self.search.enough, self.search.checks = self.budget.acceptable, not self.budget.sampled
        self._adopt_checkpoint()

    @property
    def noisy(self) -> bool:
        """Whether the device has a noise model, or is hardware."""
        profile = getattr(getattr(self.largest.backend, "device", None), "profile", None)
        return profile is not None and (profile.noisy or not profile.local)

    def triangularize(self, train: Train) -> Triangularization:
        if self.search and self.strategy == "joint":
            return self.search.by_one_circuit(train, self._layers, self._ansatz)
        if self.search:
            found = self.search.by_deflation(train)
            return self._finite.in_whole(found) if self._finite else found
        if self.strategy == "joint":
            return strategies.joint(self.scaled.working, train, self._layers, self._ansatz)
        return strategies.deflation(self.scaled, train)

    def factors(self, train: Train) -> Factors:
        return Factors(self.scaled, self.triangularize(train), self.wanted)

    def estimator(self, stage: Stage) -> Estimator:
        request = self.request
        device = self._devices.get(stage.matrices.shape, request.device)
        # A budget alone turns sampling on. How many shots to begin with depends on the device.
        shots = request.shots or (request.max_shots and 1)
        backend = open_backend(Setup.of(stage), self.design, device, shots, self.rng, self.handling)
        self._devices[stage.matrices.shape] = backend.handle
        set_first_shots(backend, request)
        return Estimator(backend, request.gradient)

    def _scale(self, given: np.ndarray) -> Scaled:
        saved, balance = self.checkpoint.settings, self.request.balance
        if balance is None:  # a checkpoint's angles are for the matrices that it was trained on
            balance = saved.get("balance", None if self.strategy == "deflation" else False)
        as_released = bool(saved) and saved.setdefault("released", True)
        return Scaled(given, balance, as_released=as_released)

    def _wanted(self, k: int) -> Wanted:
        if k > (size := self.scaled.given.shape[-1]):
            raise ValueError(f"k={k} is more than the {size} eigenvalues that there are.")
        check_init_for_k(self.request.init, self.strategy)
        return Wanted(k, make_target(self.request.target, self.scaled.unit))

    def _search(self, wanted: Wanted) -> Search | None:
        scaled, saved, self._finite = self.scaled, self.checkpoint.settings, None
        if self.strategy == "deflation":
            # A checkpoint keeps to the way that it began with, and format 2 always searched.
            searches = saved.get("searches", True) if saved else not whole_is_better(scaled, wanted)
            if not searches:
                return None
            self._finite = FinitePart.of(scaled, wanted.k, self.request.target == np.inf)
        if self._finite:
            finite_k = max(wanted.k - len(self._finite.infinite), 1)
            return Search(self._finite.matrices, None, wanted._replace(k=finite_k))
        return Search(scaled.working, scaled.hermitian, wanted, restarts=self.request.restarts)

    def _adopt_checkpoint(self) -> None:
        checkpoint, budget = self.checkpoint, self.budget
        is_format_2 = "searches" not in checkpoint.settings
        if is_format_2 and self.wanted:
            checkpoint.settings["searches"] = True
        checkpoint.require(self._settings())
        if self.search and checkpoint.state and is_format_2:
            checkpoint.state.stages = migrated_stages(
                checkpoint.state, self.triangularize, budget.acceptable, budget.sampled
            )

    def _outline(self) -> None:
        """An untrained pass shows what lies ahead; with a target, about what does."""
        #: Each training, and the stages of the result.
        self.jobs: list[Job] = []

        def untrained(job: Job) -> np.ndarray:
            self.jobs.append(job)
            return job.stage.params

        self.outline = self.triangularize(untrained).stages
        if self.search:
            self.search.starts = search_starts(self.request.init, self.outline, self.strategy)
            self.starts: list[np.ndarray | None] = [None] * len(self.jobs)
        else:
            self.starts = starting_angles(self.request.init, self.outline, self.strategy)

    def _settings(self) -> dict[str, Any]:
        """What must stay the same for a checkpoint's angles and optimizer state to make sense."""
        return {
            "strategy": self.strategy,
            "ansatz": getattr(self._ansatz, "digest", None),
            "layers": Setup.of(self.outline[0]).ansatz.layers,
            "k": self.request.k,
            "target": self.wanted and str(self.request.target),
            "searches": self.wanted and self.search is not None,
            "optimizer": self.optimizer.name,
            "sampled": self.budget.sampled,
            "balance": self.scaled.balanced,
            "released": self.scaled.as_released,
        }


def _jacobian_fits(stage: Stage) -> bool:
    """Whether Levenberg-Marquardt can hold the derivative of each marked column by each angle."""
    columns = getattr(Setup.of(stage).marks, "columns", None) or stage.size
    needed = 100 * stage.params.size * len(stage.matrices) * stage.size * columns
    return needed < 2**30 or needed < psutil.virtual_memory().available


def _check_memory(angles: int) -> None:
    """A Jacobian, a Hessian and a batch of shifted angles all grow as the square of the angles."""
    needed = 64 * angles**2
    if needed > 2**28 and needed > psutil.virtual_memory().available:
        raise ValueError(
            f"Training {angles} angles at once needs about {needed / 2**30:.3g} GiB of memory, "
            'more than is free. Use strategy="deflation", or fewer layers.'
        )


def _check_memory_for_probes(stage: Stage) -> None:
    """Given an angle for each marked entry, shot-newton holds all N x N outcomes of each probe."""
    entries = Setup.of(stage).marks.mask(2**stage.qubits).sum() * len(stage.matrices)
    needed = 450 * stage.params.size * stage.matrices.size * (entries <= stage.params.size)
    if needed > 2**28 and needed > psutil.virtual_memory().available:
        raise ValueError(
            f"With shots, training {stage.params.size} angles on {stage.size} rows needs about "
            f"{needed / 2**30:.3g} GiB of memory, more than is free. Leave out shots and "
            "max_shots, or use an ansatz with fewer angles."
        )
