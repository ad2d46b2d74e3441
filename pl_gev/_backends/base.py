"""What the model and a device both provide."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from pl_gev._abilities import Abilities
from pl_gev._ansatz import Ansatz
from pl_gev._cost import Meter
from pl_gev._design import Design
from pl_gev._problem import Encoding


class Backend(ABC):
    abilities: Abilities

    def __init__(
        self,
        problem: Encoding,
        ansatz: Ansatz,
        design: Design,
        shots: int | None,
        rng: np.random.Generator,
    ) -> None:
        self.problem = problem
        self.kind = problem._kind
        self.ansatz = ansatz
        self.design = design
        self.outcomes = design.outcomes(problem)
        self.shape = (self.kind.sides, *ansatz.shape)
        self.shots = shots
        self.rng = rng
        self.meter = Meter()

    def losses(self, stack: np.ndarray) -> np.ndarray:
        """L at each angle set of a stack, as one batch of circuits."""
        self.meter.charge(len(stack), self.shots)
        return self._losses(stack)

    def native_gradient(self, params: np.ndarray, method: str) -> tuple[float, np.ndarray]:
        """L and its gradient by one of PennyLane's own methods."""
        self.meter.charge(self.native_circuits(method), self.shots)
        return self._native_gradient(params, method)

    def native_circuits(self, method: str) -> int:
        if method != "parameter-shift":
            return self.outcomes.observables if method == "adjoint" else 1
        # PennyLane shifts gate by gate, so an angle that drives both unitaries counts twice.
        return 1 + 2 * math.prod(self.ansatz.shape) * len(self.outcomes.gate_rule[0])

    def matrices_from_amplitudes(self, params: np.ndarray) -> np.ndarray:
        """T and S as the state vector holds them, turned back to the problem's own basis."""
        self.meter.charge(1, None)
        return self._matrices_from_amplitudes(params)

    @abstractmethod
    def qnode(self, diff_method: str) -> Any:
        """The QNode that returns p1 (paper's circuit) or L (direct circuit)."""

    @abstractmethod
    def seconds_per_circuit(self) -> float:
        """A rough guess, good for telling a minute from a day."""

    @abstractmethod
    def _losses(self, stack: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def _native_gradient(self, params: np.ndarray, method: str) -> tuple[float, np.ndarray]: ...

    @abstractmethod
    def _matrices_from_amplitudes(self, params: np.ndarray) -> np.ndarray: ...
