"""The plan of a run on the paper's circuit or the direct one, for which the matrices are formed."""

from functools import cached_property, partial
from typing import Any

import numpy as np

from pl_gev._answers.factors import Factors, Triangularization
from pl_gev._base.arrays import norm
from pl_gev._base.checks import MAX_SIZE, largest_size
from pl_gev._devices.abilities import is_model
from pl_gev._loss_circuits import Circuit, make_circuit
from pl_gev._optimizers import ShotNewton, choose_optimizers
from pl_gev._preconditioning.balancing import Scaled
from pl_gev._preconditioning.centring import centred, centred_stage
from pl_gev._problems.inputs import Inputs
from pl_gev._problems.setup import Setup
from pl_gev._problems.stage import Stage
from pl_gev._problems.targets import Wanted, make_target
from pl_gev._strategies import whole_spectrum
from pl_gev._strategies.partial_spectrum import FinitePart, Search, whole_is_better
from pl_gev._strategies.task import Task, Train, exact_loss
from pl_gev._training import memory
from pl_gev._training.budget import Budget, Tolerances
from pl_gev._training.checkpoint import RunState
from pl_gev._training.migration import migrated_stages
from pl_gev._training.plan import Plan
from pl_gev._training.request import Request
from pl_gev._training.run import Run
from pl_gev._training.starting_angles import check_init_for_k, search_starts, starting_angles
from pl_gev._training.trainer import Trainer

# With atol: how often the tolerance of the loss may be lowered until the residuals meet it.
_MOST_TIGHTENINGS = 3


class MatrixPlan(Plan):
    def __init__(self, request: Request, inputs: Inputs, circuit: str) -> None:
        given = inputs.stack(largest_size() if request.partial_or_own_ansatz else MAX_SIZE)
        super().__init__(request, inputs, circuit, given)
        self.scaled = self._scale(given)
        keeps_gates = self.strategy == "joint" and not np.any(self.scaled.balancing)
        self._own_gates = inputs.by_own_gates if keeps_gates else None
        self.wanted = None if request.k is None else self._wanted(request.k)
        #: None if all eigenvalues are to be found, even though only k may be kept.
        self.search = self._search(self.wanted) if self.wanted else None
        self._may_grade, self._centres = True, False
        self._outline()
        largest = max(self.outline, key=lambda stage: stage.size)
        memory.check_angles_fit(largest)

        self.largest = self.estimator(Task(largest))
        self._choose_optimizers(largest)
        if self.largest.backend.shots or self.noisy or self.checkpoint.state:
            self._allow_for_noise(largest)
        self.budget = Budget(request, self.largest, self._tolerances(), len(self.tasks))
        self._starts = self._choose_starts()
        if self.search:
            self.search.enough, self.search.exact = self.budget.acceptable, not self.budget.sampled
        self._adopt_checkpoint()

    @property
    def stages_done(self) -> int:
        saved = self.checkpoint.state
        is_over = saved is not None and saved.ended and not self._reopens
        return len(self.tasks) if is_over else super().stages_done

    @cached_property
    def _reopens(self) -> bool:
        """Whether the checkpoint is of a run that fell short, and may now get further."""
        state = self.checkpoint.state
        if not (state and state.ended) or state.terms == self._terms():
            return False
        factors = self._factors_at([record.params for record in state.stages])
        return not self.has_converged(factors, halted=False)

    def triangularize(self, train: Train) -> Triangularization:
        def as_encoded(task: Task) -> np.ndarray:
            return train(task._replace(stage=self._encoded(task.stage)))

        if self.strategy == "joint":
            found = self._by_one_circuit(as_encoded)
            return found._replace(stages=[*map(self._prepared, found.stages)])
        if self.search:
            found = self.search.by_deflation(as_encoded)
            return self._finite.in_whole(found) if self._finite else found
        return whole_spectrum.deflation(self.scaled, as_encoded, self._may_grade, self._centres)

    def train(self) -> tuple[Factors, Run]:
        """Run the circuits."""
        stages = None if self.search else len(self.tasks)
        rules = self._rules(stages, lambda angles: self._factors_at(angles).eigenvalues)
        state = self.checkpoint.state or RunState(int(self.rng.integers(2**63)))
        if self._reopens:
            state.reopen()
        state.terms = self._terms()
        with Run(rules, self.checkpoint, state) as run:
            factors = self._trained(run)
            for _ in range(_MOST_TIGHTENINGS):
                if not self._tighten(factors, run):
                    break
                state.reopen()
                factors = self._trained(run)
        return factors, run

    def has_converged(self, factors: Factors, halted: bool) -> bool:
        """The yes-or-no check of a finished answer."""
        if not self.is_accurate(factors):
            return False
        if self.search is None or factors.none_missed is not False:
            return True
        could_go_on = self.search.exact and self.strategy == "deflation"
        return not (halted or could_go_on)

    def is_accurate(self, factors: Factors) -> bool:
        tol, atol = self.request.tol, self.request.atol
        if atol is None:
            return factors.worst_block_loss <= self.budget.acceptable
        return factors.worst_block_loss <= (tol or -1) or factors.answer["residuals"].max() <= atol

    def circuit_for(self, task: Task) -> Circuit:
        return make_circuit(self.circuit, Setup.of(task.stage), **self.request.variant)

    def _by_one_circuit(self, train: Train) -> Triangularization:
        if self.search:
            return self.search.by_one_circuit(train, self._layers, self._ansatz)
        return whole_spectrum.joint(self.scaled.working, train, self._layers, self._ansatz)

    def _allow_for_noise(self, largest: Stage) -> None:
        """Centre the stages, and with shots grade none. A checkpoint keeps to its own course."""
        saved = self.checkpoint.settings
        if saved:  # formats up to 2 always graded, and those up to 3 never centred
            choices = saved.setdefault("graded", True), saved.setdefault("centred", False)
        else:
            choices = not self.largest.backend.shots, self._own_gates is None
        if choices != (self._may_grade, self._centres):
            self._may_grade, self._centres = choices
            self._outline()
        if (encoded := self._encoded(largest)).matrices is not largest.matrices:
            self.largest = self.estimator(Task(encoded))

    def _encoded(self, stage: Stage) -> Stage:
        """What is trained for a stage. A guide is another matrix, and stays as it is."""
        if Setup.of(stage).marks.ignores_rows:
            return stage
        return centred_stage(stage) if self._centres else self._prepared(stage)

    def _prepared(self, stage: Stage) -> Stage:
        """A matrix that came as a circuit is encoded by its gates."""
        return stage.prepared_by(self._own_gates) if self._own_gates else stage

    def _trained(self, run: Run) -> Factors:
        trainer, starts = Trainer(run), iter(self._starts)

        def train(task: Task) -> np.ndarray:
            start = task.start if self.search else next(starts, None)
            exact = None if self.budget.sampled else partial(exact_loss, task.stage)
            return trainer(self._goal(task)._replace(start=start, exact_loss=exact))

        return Factors(self.scaled, self.triangularize(train), self.wanted, self._centres)

    def _tolerances(self) -> Tolerances:
        """For one matrix that is not balanced, no residual exceeds the root of the whole loss."""
        request, backend = self.request, self.largest.backend
        usual = Tolerances.by_default(request, self.optimizer, backend)
        if request.atol is None and request.tol is None:
            return usual
        tol = request.tol or 0.0
        if request.atol is not None:
            given = centred(self.scaled.given) if self._centres else self.scaled.given
            size, length = given.shape[-1], norm(given[0]) or 1.0
            share = size / self.wanted.k if self.wanted and self.search else 1.0
            tol = max(tol, min(min(request.atol / length, 1.0) ** 2 * share, 0.01), 1e-100)
        return Tolerances.given(tol, backend.shots is not None)

    def _tighten(self, factors: Factors, run: Run) -> bool:
        """Whether to go on, since balancing or a pencil's B has left the residuals above atol."""
        if run.halted or self.budget.sampled or self.is_accurate(factors):
            return False
        if factors.worst_block_loss > self.budget.acceptable:  # it has stalled
            return False
        excess = np.nan_to_num(factors.answer["residuals"].max() / self.request.atol, nan=1.0)
        self.budget.tighten(factors.worst_block_loss / self.budget.acceptable / (2 * excess) ** 2)
        if self.search:
            self.search.enough = self.budget.acceptable
        return True

    def _factors_at(self, angles: list[np.ndarray]) -> Factors:
        """With these angles for the first trainings, and zeros for the rest."""
        given = iter(angles)
        found = self.triangularize(lambda task: next(given, task.stage.params))
        return Factors(self.scaled, found, self.wanted, self._centres)

    def _choose_optimizers(self, largest: Stage) -> None:
        request, estimator, asked = self.request, self.largest, self._asked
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
        self.tasks = []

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

    def _terms(self) -> str:
        """What may change when a run that fell short is resumed, and could take it further."""
        request, backend = self.request, self.largest.backend
        limits = (request.shots, request.max_shots, request.max_circuits, request.max_jobs)
        effort = (request.tol, request.atol, request.restarts, request.sigma, self.gradient)
        machine = getattr(getattr(backend, "device", None), "identity", backend.name)
        return repr((limits, effort, machine, self.circuit, self.execution.mitigate))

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
            "centred": self._centres,
            "balance": self.scaled.balanced,
            "released": self.scaled.as_released,
        }
