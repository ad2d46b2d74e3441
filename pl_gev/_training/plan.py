"""Turning the arguments of solve() into decisions before any circuit runs, and acting on them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from pl_gev._ansatz.base import Unitary
from pl_gev._ansatz.layered import Layered, resolve_layers
from pl_gev._ansatz.states import with_states
from pl_gev._ansatz.user import as_unitary
from pl_gev._base.arrays import qubits_for
from pl_gev._base.checks import check_seed
from pl_gev._base.cost import Meter
from pl_gev._devices.execution_options import ExecutionOptions
from pl_gev._loss_circuits import Circuit
from pl_gev._losses.backend import Backend
from pl_gev._losses.gradient_estimator import Estimator
from pl_gev._losses.opening import open_backend
from pl_gev._optimizers import named_optimizer
from pl_gev._optimizers.base import Optimizer
from pl_gev._optimizers.objective import Objective
from pl_gev._problems.inputs import Inputs
from pl_gev._problems.setup import Setup
from pl_gev._problems.stage import Stage
from pl_gev._strategies.task import Task
from pl_gev._training.budget import Budget, set_first_shots
from pl_gev._training.checkpoint import Checkpoint
from pl_gev._training.defaults import choose_approach
from pl_gev._training.request import Request
from pl_gev._training.run import Rules
from pl_gev._training.stopping import Goal


class Plan(ABC):
    """Every "auto" resolved, and every argument checked. It joins a strategy to the trainer."""

    #: Each training that lies ahead, and the stages of the result; with a target, about those.
    tasks: list[Task]
    outline: list[Stage]
    #: That of the costliest training, by which the whole run is judged beforehand.
    largest: Estimator
    optimizer: Optimizer
    #: The optimizer that goes on from where the first has stalled.
    fallback: Optimizer | None = None
    budget: Budget

    def __init__(
        self, request: Request, inputs: Inputs, circuit: str, problem: np.ndarray | str
    ) -> None:
        """``problem`` is what a checkpoint knows it by."""
        self.request, self.rng = request, check_seed(request.seed)
        self.circuit, self.wire_order = circuit, inputs.wire_order
        self.execution = ExecutionOptions(request.mitigate, request.retries)
        self.checkpoint = Checkpoint(request.checkpoint, problem, self.rng)
        self._devices: dict[int, Any] = {}

        self._asked = named_optimizer(request.optimizer)
        wants_joint = circuit == "expval" or bool(self._asked and self._asked.wants_joint)
        self.strategy, self._layers, ansatz = choose_approach(request, wants_joint)
        size = 2 ** len(self.wire_order) if self.wire_order else len(problem[0])
        self._ansatz = self._unitary(ansatz, size)

    @property
    def gradient(self) -> str:
        return self.optimizer.own_derivatives or self.largest.name

    @property
    def max_iterations(self) -> int:
        return self.request.max_iterations or self.optimizer.max_iterations

    @property
    def noisy(self) -> bool:
        """Whether the device has a noise model, or is hardware."""
        profile = getattr(getattr(self.largest.backend, "device", None), "profile", None)
        return profile is not None and (profile.noisy or not profile.local)

    @property
    def stages_done(self) -> int:
        """How many of ``tasks`` a checkpoint has behind it."""
        saved = self.checkpoint.state
        return sum(stage.closed for stage in saved.stages) if saved and not saved.ended else 0

    @abstractmethod
    def circuit_for(self, task: Task) -> Circuit: ...

    def estimator(self, task: Task) -> Estimator:
        backend = self._backend(self.circuit_for(task))
        set_first_shots(backend, self.request)
        return Estimator(backend, self.request.gradient)

    def _backend(self, circuit: Circuit) -> Backend:
        request = self.request
        device = self._devices.get(circuit.width, request.device)
        # A budget alone turns sampling on. How many shots to begin with depends on the device.
        shots = request.shots or (request.max_shots and 1)
        backend = open_backend(circuit, device, shots, self.rng, self.execution)
        self._devices[circuit.width] = backend.handle
        return backend

    def _unitary(self, ansatz: Any, size: int) -> Unitary | None:
        """None for the built-in ones."""
        qubits, states = qubits_for(size), self.request.states
        if ansatz is None and states is None:
            return None
        if ansatz is None:
            ansatz = Layered(qubits, resolve_layers(self._layers, qubits))
        unitary = as_unitary(ansatz, qubits, self._layers)
        return unitary if states is None else with_states(unitary, states, size)

    def _rules(
        self, stages: int | None, eigenvalues_at: Callable[[list[np.ndarray]], np.ndarray]
    ) -> Rules:
        return Rules(
            self.optimizer,
            self.fallback,
            self.request.restarts,
            self.max_iterations,
            self.budget,
            stages,
            billed=not self.largest.backend.abilities.local,
            callback=self.request.callback,
            progress=self.request.progress,
            eigenvalues_at=eigenvalues_at,
        )

    def _goal(self, task: Task) -> Goal:
        """The task without its matrices, for the trainer."""
        stage, (aim, enough) = task.stage, self._thresholds(task)

        def open_circuit(meter: Meter, notes: dict[str, Any]) -> Objective:
            estimator = self.estimator(task)
            estimator.backend.meter, estimator.backend.notes = meter, notes
            return Objective(estimator, self.request.sigma, aim, task.fixed_z)

        def draw(rng: np.random.Generator) -> np.ndarray:
            return task.spread * Setup.of(stage).ansatz.random_angles(len(stage.params), rng)

        return Goal(
            open_circuit,
            draw,
            start=task.start,
            aim=aim,
            enough=np.inf if task.gain else enough,
            gain=task.gain,
            may_restart=task.may_restart,
            budget_share=task.budget_share,
            exact_loss=None,
        )

    def _thresholds(self, task: Task) -> tuple[float, float]:
        return self.budget.thresholds(task)
