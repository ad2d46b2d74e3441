"""Turning the arguments of solve() into decisions before any circuit runs, and acting on them."""

from functools import partial
from typing import Any

import numpy as np

from pl_gev._ansatz.user import as_unitary
from pl_gev._answers.factors import Factors, Triangularization
from pl_gev._base.arrays import qubits_for
from pl_gev._base.checks import MAX_SIZE, check_seed, largest_size
from pl_gev._base.cost import Meter
from pl_gev._devices.abilities import is_model
from pl_gev._devices.execution_options import ExecutionOptions
from pl_gev._loss_circuits import Circuit, make_circuit
from pl_gev._losses.gradient_estimator import Estimator
from pl_gev._losses.opening import open_backend
from pl_gev._optimizers import ShotNewton, choose_optimizers, named_optimizer
from pl_gev._optimizers.base import Optimizer
from pl_gev._optimizers.objective import Objective
from pl_gev._preconditioning.balancing import Scaled
from pl_gev._problems.inputs import Inputs
from pl_gev._problems.setup import Setup
from pl_gev._problems.stage import Stage
from pl_gev._problems.targets import Wanted, make_target
from pl_gev._strategies import whole_spectrum
from pl_gev._strategies.partial_spectrum import FinitePart, Search, whole_is_better
from pl_gev._strategies.task import Task, Train, exact_loss
from pl_gev._training import memory
from pl_gev._training.budget import Budget, set_first_shots
from pl_gev._training.checkpoint import Checkpoint, RunState
from pl_gev._training.defaults import choose_approach, choose_circuit
from pl_gev._training.migration import migrated_stages
from pl_gev._training.request import Request
from pl_gev._training.run import Rules, Run
from pl_gev._training.starting_angles import check_init_for_k, search_starts, starting_angles
from pl_gev._training.stopping import Goal
from pl_gev._training.trainer import Trainer


class Plan:
    """Every "auto" resolved, and every argument checked. It joins a strategy to the trainer."""

    def __init__(self, request: Request) -> None:
        inputs = Inputs(request.A, request.B, request.wire_order)
        given = inputs.stack(largest_size() if request.partial_or_own_ansatz else MAX_SIZE)
        self.request, self.rng = request, check_seed(request.seed)
        self.wire_order, size = inputs.wire_order, given.shape[-1]
        self.circuit, self._variant = choose_circuit(request, size, bool(inputs.operators))
        self.execution = ExecutionOptions(request.mitigate, request.retries)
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
        self._may_grade = True
        self._outline()
        largest = max(self.outline, key=lambda stage: stage.size)
        memory.check_angles_fit(largest)

        #: That of the largest stage, by which the whole run is judged beforehand.
        self.largest = self.estimator(largest)
        self._choose_optimizers(asked, largest)
        saved = self.checkpoint.settings
        if self.largest.backend.shots and not (saved and saved.setdefault("graded", True)):
            self._may_grade = False  # only a checkpoint of format 2 or older grades with shots
            self._outline()
        self.budget = Budget(request, self.largest, self.optimizer, len(self.tasks))
        self._starts = self._choose_starts()
        if self.search:
            self.search.enough, self.search.exact = self.budget.acceptable, not self.budget.sampled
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
            return whole_spectrum.joint(self.scaled.working, train, self._layers, self._ansatz)
        return whole_spectrum.deflation(self.scaled, train, self._may_grade)

    def train(self) -> tuple[Factors, Run]:
        """Run the circuits."""
        request, checkpoint = self.request, self.checkpoint
        rules = Rules(
            self.optimizer,
            self.fallback,
            request.restarts,
            self.max_iterations,
            self.budget,
            stages=None if self.search else len(self.tasks),
            billed=not self.largest.backend.abilities.local,
            callback=request.callback,
            progress=request.progress,
            eigenvalues_at=lambda angles: self._factors_at(angles).eigenvalues,
        )
        state = checkpoint.state or RunState(int(self.rng.integers(2**63)))
        saved_angles = [record.params for record in state.stages]
        reopened = state.ended and not self.has_converged(self._factors_at(saved_angles), False)
        with Run(rules, checkpoint, state, reopened) as run:
            trainer, starts = Trainer(run), iter(self._starts)
            found = self.triangularize(lambda task: trainer(self._goal(task, next(starts, None))))
        return Factors(self.scaled, found, self.wanted), run

    def has_converged(self, factors: Factors, halted: bool) -> bool:
        """The yes-or-no check of a finished answer."""
        if not factors.worst_block_loss <= self.budget.acceptable:
            return False
        if self.search is None or factors.none_missed is not False:
            return True
        could_go_on = self.search.exact and self.strategy == "deflation"
        return not (halted or could_go_on)

    def circuit_for(self, stage: Stage) -> Circuit:
        return make_circuit(self.circuit, Setup.of(stage), **self._variant)

    def estimator(self, stage: Stage) -> Estimator:
        request = self.request
        device = self._devices.get(stage.matrices.shape, request.device)
        # A budget alone turns sampling on. How many shots to begin with depends on the device.
        shots = request.shots or (request.max_shots and 1)
        backend = open_backend(self.circuit_for(stage), device, shots, self.rng, self.execution)
        self._devices[stage.matrices.shape] = backend.handle
        set_first_shots(backend, request)
        return Estimator(backend, request.gradient)

    def _goal(self, task: Task, start: np.ndarray | None) -> Goal:
        """The task without its matrices, for the trainer."""
        stage, (aim, enough) = task.stage, self.budget.thresholds(task)

        def open_circuit(meter: Meter) -> Objective:
            estimator = self.estimator(stage)
            estimator.backend.meter = meter
            return Objective(estimator, self.request.sigma, aim, task.fixed_z)

        def draw(rng: np.random.Generator) -> np.ndarray:
            return task.spread * Setup.of(stage).ansatz.random_angles(len(stage.params), rng)

        return Goal(
            open_circuit,
            draw,
            start=task.start if self.search else start,
            aim=aim,
            enough=np.inf if task.gain else enough,
            gain=task.gain,
            may_restart=task.may_restart,
            budget_share=task.budget_share,
            exact_loss=None if self.budget.sampled else partial(exact_loss, stage),
        )

    def _factors_at(self, angles: list[np.ndarray]) -> Factors:
        """With these angles for the first trainings, and zeros for the rest."""
        given = iter(angles)
        found = self.triangularize(lambda task: next(given, task.stage.params))
        return Factors(self.scaled, found, self.wanted)

    def _choose_optimizers(self, asked: Optimizer | None, largest: Stage) -> None:
        request, estimator = self.request, self.largest
        any_gradient = isinstance(request.gradient, str) and request.gradient == "auto"
        if not estimator.backend.shots and asked is None:
            any_gradient &= memory.jacobian_fits(largest)
        self.optimizer, self.fallback = choose_optimizers(
            asked, estimator, any_gradient, is_model(request.device)
        )
        if self.optimizer.turns_single_angles and self.strategy != "joint":
            raise ValueError(
                f"{self.optimizer.name} turns one angle at a time, but a deflation stage keeps "
                'some of its angles linked. Use strategy="joint".'
            )
        if isinstance(self.optimizer, ShotNewton):
            memory.check_probes_fit(largest)
        self.gradient = self.optimizer.own_derivatives or estimator.name
        self.max_iterations = request.max_iterations or self.optimizer.max_iterations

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
        """Check that it is of this run, and fill in what an older format lacks."""
        checkpoint, budget = self.checkpoint, self.budget
        state, is_old = checkpoint.state, "searches" not in checkpoint.settings
        if is_old:
            checkpoint.settings.update(searches=self.wanted and True, graded=self._may_grade)
        checkpoint.require(self._settings())
        if not (state and is_old):
            return
        for record in state.stages:
            if self.fallback and (record.fallback or record.attempt):
                state.note_fallback(record.to_beat)
        if self.search:
            state.stages = migrated_stages(
                state, self.triangularize, budget.acceptable, budget.sampled
            )

    def _outline(self) -> None:
        """An untrained pass shows what lies ahead; with a target, about what does."""
        #: Each training, and the stages of the result.
        self.tasks: list[Task] = []

        def untrained(task: Task) -> np.ndarray:
            self.tasks.append(task)
            return task.stage.params

        self.outline = self.triangularize(untrained).stages

    def _choose_starts(self) -> list[np.ndarray | None]:
        """One for each training; a search chooses its own as it goes."""
        if self.search is None:
            return starting_angles(self.request.init, self.outline, self.strategy)
        self.search.starts = search_starts(self.request.init, self.outline, self.strategy)
        return []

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
            "graded": self._may_grade,
            "balance": self.scaled.balanced,
            "released": self.scaled.as_released,
        }
