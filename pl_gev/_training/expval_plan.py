"""The plan of a run on the expectation-value circuit, which forms no matrix."""

import math
from typing import Any

import numpy as np

from pl_gev._ansatz.layered import MOST_QUBITS_BY_DEFAULT, Layered, resolve_layers
from pl_gev._answers.measured_factors import measured_answer
from pl_gev._answers.result import Result
from pl_gev._base.checks import FOR_LARGE_OPERATORS, check_angles
from pl_gev._base.cost import BudgetSpent, Cost
from pl_gev._loss_circuits.expval import ExpvalCircuit, check_pauli_sums, circuit_to_read
from pl_gev._losses.expval_backend import ExpvalBackend
from pl_gev._losses.expval_on_model import ExpvalOnModel
from pl_gev._optimizers import LevenbergMarquardt, ShotAdaptive, ShotNewton, choose_optimizers
from pl_gev._optimizers.annealed import AnnealedShotAdaptive
from pl_gev._problems import pauli_algebra as pauli
from pl_gev._problems.criteria import Reading
from pl_gev._problems.inputs import Inputs
from pl_gev._problems.marks import BelowDiagonal
from pl_gev._problems.pauli_pencil import PauliPencil
from pl_gev._problems.setup import Setup
from pl_gev._problems.stage import PauliStage
from pl_gev._problems.targets import make_target
from pl_gev._strategies.measured_search import MeasuredSearch
from pl_gev._strategies.task import Task
from pl_gev._training.budget import Budget, Tolerances
from pl_gev._training.checkpoint import RunState
from pl_gev._training.defaults import NOT_FOR_EXPVAL
from pl_gev._training.plan import Plan
from pl_gev._training.request import Request
from pl_gev._training.run import Run
from pl_gev._training.trainer import Trainer

# The default tolerance: with exact values, unless rounding is coarser, and with any noise.
_EXACT_TOL, _ROUNDINGS, _NOISY_TOL = 1e-12, 300, 1e-2
# The measurements after training get this share of max_shots, or else so many times the shots.
_READING_SHARE, _READING_FACTOR = 0.1, 100


class ExpvalPlan(Plan):
    def __init__(self, request: Request, inputs: Inputs) -> None:
        sums = check_pauli_sums(inputs.pauli_sums)
        qubits = len(inputs.wire_order or ())
        listed = [sorted((word, value + 0j) for word, value in terms.items()) for terms in sums]
        super().__init__(request, inputs, "expval", repr((qubits, listed)))
        self.pencil = PauliPencil(sums, qubits)
        self._check_arguments()
        ansatz = self._ansatz or Layered(qubits, resolve_layers(self._layers, qubits))
        blank = np.zeros((1, *ansatz.shape))
        self._stage = PauliStage(sums, blank, (ansatz, BelowDiagonal(request.k)))
        self.search = self._search()
        readings = self._outline()
        self.largest = self.estimator(self.tasks[-1])
        self._choose_optimizer()
        self.budget = Budget(request, self.largest, self._tolerances(), len(self.tasks))
        self.search.adapts = not self.budget.sampled
        self._readings = len(readings)
        self._reserve_for(readings)
        self.checkpoint.require(self._settings())

    @property
    def rounding_level(self) -> float:
        """A loss up to this may be nothing but the rounding of the expectation values."""
        return _ROUNDINGS * self._rounding

    @property
    def _rounding(self) -> float:
        """About one rounding error in the loss."""
        return self.largest.backend.abilities.precision * pauli.norm_bound(self.pencil.a) ** 2

    def circuit_for(self, task: Task) -> ExpvalCircuit:
        assert task.criterion
        circuit = ExpvalCircuit(Setup.of(self._stage), None, **self.request.variant)
        return circuit.minimising(task.criterion)

    def train(self) -> tuple[dict[str, Any], bool, Run]:
        """Run the circuits. Returns a Result's fields, and whether it has converged."""
        state = self.checkpoint.state or RunState(int(self.rng.integers(2**63)))
        self._set_course(state)
        search, seen = self.search, list[Task]()

        def train(task: Task) -> np.ndarray:
            seen.append(task)
            return trainer(self._goal(task))

        def eigenvalues_at(angles: list[np.ndarray]) -> np.ndarray:
            right = [own for own, task in zip(angles, seen, strict=False) if not task.for_left]
            model = ExpvalOnModel(ExpvalCircuit(Setup.of(self._stage)), None, self.rng)
            return model.eigenvalues(right[-1])

        with Run(self._rules(None, eigenvalues_at), self.checkpoint, state) as run:
            trainer = Trainer(run)
            search.train, search.halted = train, lambda: run.halted
            search.read = lambda reading: self._read(reading, run)
            try:
                found, complete, in_sector = search.run()
            except BudgetSpent as limit:
                raise ValueError(
                    f"What is left of {limit} does not pay for measuring the answer; raise it."
                ) from None
            converged = search.accepts(found)
            state.course.update(best=found.params, converged=converged)
        answer = measured_answer(found, self.pencil, self._stage, search.target)
        answer.update(complete=complete, _complete_in_sector=bool(in_sector and not complete))
        return answer, converged, run

    def _check_arguments(self) -> None:
        request, qubits = self.request, self.pencil.qubits
        if request.k is None or (
            not (self._ansatz or self._layers) and qubits > MOST_QUBITS_BY_DEFAULT
        ):
            lacking = "k" if request.k is None else "an ansatz"
            raise ValueError(f'circuit="expval" needs {lacking} here. {FOR_LARGE_OPERATORS}')
        if request.k > 2**qubits:
            raise ValueError(
                f"k={request.k} is more than the {2**qubits} eigenvalues that there are."
            )
        if self.strategy != "joint" or request.balance:
            argument = "balance=True" if self.strategy == "joint" else 'strategy="deflation"'
            raise ValueError(
                f'{argument} works on the matrix, which circuit="expval" never forms. Leave it '
                'out, or use circuit="direct".'
            )
        asked = self._asked
        if asked and (
            isinstance(asked, LevenbergMarquardt | ShotNewton) or asked.name in NOT_FOR_EXPVAL
        ):
            raise ValueError(
                f'The optimizer {asked.name} cannot train circuit="expval", which gives the loss '
                'and its gradient and nothing more. Use optimizer="auto", or circuit="direct".'
            )

    def _search(self) -> MeasuredSearch:
        request, init, start = self.request, self.request.init, None
        if isinstance(init, str):
            start = self._stage.params if init == "zeros" else None
        elif init is not None:
            angles = init.params[-1:] if isinstance(init, Result) else init
            start = check_angles("init", angles, self._stage.params.shape)
        wires = getattr(request.device, "wires", None)
        width = ExpvalCircuit(Setup.of(self._stage)).width
        return MeasuredSearch(
            self.pencil,
            self._stage,
            make_target(request.target, 0),
            restarts=request.restarts,
            start=start,
            is_warm=isinstance(init, Result) and init.target == request.target,
            has_spare_wire=wires is None or len(wires) > width,
        )

    def _outline(self) -> list[Reading]:
        """An untrained pass shows the trainings and the measurements of one attempt."""
        self.tasks, self.outline, readings = [], [self._stage], []

        def untrained(task: Task) -> np.ndarray:
            self.tasks.append(task)
            return task.stage.params

        def unmeasured(reading: Reading) -> np.ndarray:
            readings.append(reading)
            moments = [np.eye(len(self._stage.positions), dtype=complex) for _ in reading.moments]
            return np.array([[2 * moments[0], *moments[1:]]] * 2)

        self.search.train, self.search.read = untrained, unmeasured
        self.search.run()
        return readings

    def _choose_optimizer(self) -> None:
        self.optimizer, _ = choose_optimizers(self._asked, self.largest, False, False)
        if isinstance(self.optimizer, ShotAdaptive) and self.largest.backend.shots:
            self.optimizer = AnnealedShotAdaptive(has_budget=self.request.max_shots is not None)

    def _tolerances(self) -> Tolerances:
        """They are set on the search too. Residuals below atol in all are below it each."""
        request, search, backend = self.request, self.search, self.largest.backend
        search.tol, search.atol = request.tol or 0.0, (request.atol or 0.0) / self.pencil.lengths[0]
        if request.tol or request.atol:
            tol = max(search.tol, 0.9 * min(search.atol, 1.0) ** 2 / len(self._stage.positions))
            return Tolerances.given(tol, backend.shots is not None)
        search.tol = max(_EXACT_TOL, self.rounding_level, self.optimizer.enough)
        if backend.shots or self.noisy or request.sigma:
            search.tol = max(search.tol, _NOISY_TOL)
        return Tolerances(self._rounding, search.tol, search.tol)

    def _thresholds(self, task: Task) -> tuple[float, float]:
        """No value of a guide is low enough, since it may pass through zero."""
        return (-math.inf, math.inf) if task.gain else self.budget.thresholds(task)

    def _reserve_for(self, readings: list[Reading]) -> None:
        backends = [*map(self._reader, readings)]
        circuits = [backend.abilities.circuits(1) for backend in backends]
        shots = sum(own * (b.shots or 0) for own, b in zip(circuits, backends, strict=True))
        jobs = sum(
            b.abilities.jobs(own, b.shots) for own, b in zip(circuits, backends, strict=True)
        )
        self.budget.reserve = Cost(sum(circuits), shots, 0.0, jobs)
        if limit := self._limit_passed_by(self.budget.reserve):
            needed = getattr(self.budget.reserve, limit.removeprefix("max_"))
            raise ValueError(f"Measuring the answer alone needs {limit}={needed}; raise it.")

    def _limit_passed_by(self, *costs: Cost) -> str | None:
        for name in ("shots", "circuits", "jobs"):
            if sum(getattr(cost, name) for cost in costs) > (
                getattr(self.budget, f"max_{name}") or math.inf
            ):
                return f"max_{name}"
        return None

    def _reader(self, reading: Reading) -> ExpvalBackend:
        backend = self._backend(circuit_to_read(Setup.of(self._stage), reading))
        assert isinstance(backend, ExpvalBackend)
        if backend.shots:
            wanted = _READING_FACTOR * backend.shots
            allowed = _READING_SHARE * self.budget.max_shots
            is_too_many = wanted * backend.abilities.circuits(self._readings) > allowed
            if self.request.max_shots or is_too_many:
                wanted = int(allowed / self._readings / backend.abilities.circuits(1))
            backend.shots = int(min(max(wanted, 1), backend.abilities.max_shots))
        return backend

    def _read(self, reading: Reading, run: Run) -> np.ndarray:
        """The checkpoint keeps each measurement, so that none is paid for twice."""
        key, kept = reading.digest, run.state.readings
        if key not in kept:
            backend = self._reader(reading)
            backend.meter = run.meter
            self.budget.release(run.meter)
            kept[key] = backend.measure(reading.params)
            run.settle()
        return kept[key]

    def _set_course(self, state: RunState) -> None:
        """Go on with the saved course, or set out anew from where that led.

        Other tolerances would change its turns. Other limits may take it further, if it fell short.
        """
        request, search, course = self.request, self.search, state.course
        turns = repr((search.tol, search.atol, search.has_spare_wire))
        limits = (request.max_shots, request.max_circuits, request.max_jobs, request.shots)
        terms = repr((*limits, self.largest.backend.name, self.execution.mitigate))
        reserve = self.budget.reserve
        may_gain = course.get("terms") != terms and state.ended and not course.get("converged")
        may_gain &= self.budget.sampled and not self._limit_passed_by(
            self.checkpoint.cost, reserve, reserve
        )
        if state.stages and (course["turns"] != turns or may_gain):
            course.update(start=course.get("best", state.stages[0].params), warm=state.ended)
            state.stages, state.shortfall = [], "stalled"
        course.setdefault("start", search.start)
        search.start, search.is_warm = course["start"], course.setdefault("warm", search.is_warm)
        course.update(turns=turns, terms=terms)

    def _settings(self) -> dict[str, Any]:
        """What must stay the same for a checkpoint's angles and optimizer state to make sense."""
        return {
            "circuit": "expval",
            "ansatz": getattr(self._ansatz, "digest", None),
            "layers": self._stage._choices[0].layers,
            "k": self.request.k,
            "target": str(self.request.target),
            "optimizer": self.optimizer.name,
            "sampled": self.budget.sampled,
        }
