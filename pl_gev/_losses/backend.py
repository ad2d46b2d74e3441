"""A backend is where the loss is evaluated: a PennyLane device, or the closed-form model."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from pl_gev._ansatz.gates import ROTATIONS
from pl_gev._base.cost import Meter
from pl_gev._closed_forms import closed_form
from pl_gev._closed_forms.base import Linearization
from pl_gev._devices.abilities import Abilities
from pl_gev._loss_circuits import Circuit


class Backend(ABC):
    abilities = Abilities()
    name = "model"
    #: What to pass as ``device`` for another circuit on as many wires, so that it is opened once.
    handle: Any = "model"

    def __init__(self, circuit: Circuit, shots: int | None, rng: np.random.Generator) -> None:
        self.circuit, self.shots, self.rng = circuit, shots, rng
        self.setup = setup = circuit.setup
        self.kind, self.ansatz, self.shape = setup.kind, setup.ansatz, setup.shape
        self.form = closed_form(setup)
        self.meter = Meter()

    @property
    def shots(self) -> int | None:
        """Shots for each circuit, never fewer than the device takes; None for exact values."""
        return self._shots and max(self._shots, self.abilities.min_shots)

    @shots.setter
    def shots(self, shots: int | None) -> None:
        self._shots = shots

    @abstractmethod
    def losses(self, stack: np.ndarray) -> np.ndarray:
        """L at each angle set of a stack, as one batch of circuits."""

    def binned(self, stack: np.ndarray) -> np.ndarray:
        """The same batch with a column for each of the circuit's bins, in the units of L."""
        return (
            self._frequencies(stack) if self.circuit.bins.by_entry else self.losses(stack)[:, None]
        )

    @abstractmethod
    def native_gradient(self, params: np.ndarray, method: str) -> tuple[float, np.ndarray]:
        """L and its gradient by one of PennyLane's own methods."""

    def native_circuits(self, method: str) -> int:
        """Before mitigation, which ``abilities.circuits`` adds."""
        if method != "parameter-shift":
            return self.circuit.observables if method == "adjoint" else 1
        # PennyLane shifts gate by gate, so an angle that drives both unitaries counts twice.
        # A control adds the eigenvalue 0 to a generator, and each gap takes two shifts.
        control = {0.0} if self.circuit.controls_ansatz else set()
        levels = {name: rotation.levels | control for name, rotation in ROTATIONS.items()}
        gaps = {name: {a - b for a in own for b in own if a > b} for name, own in levels.items()}
        return 1 + 4 * sum(
            len(gaps[gate.name]) for gate in self.ansatz.trained_gates if gate.qubits
        )

    def linearize(self, params: np.ndarray) -> Linearization:
        """From one state vector, which holds the matrices themselves. No hardware can do this."""
        self.meter.charge(1, None)
        return self.form.linearize(self.kind, self._matrices_from_amplitudes(params), params)

    @abstractmethod
    def seconds_per_circuit(self) -> float:
        """A rough guess, good for telling a minute from a day."""

    @abstractmethod
    def _frequencies(self, stack: np.ndarray) -> np.ndarray:
        """How often a shot fell into each bin, for each angle set."""

    @abstractmethod
    def _matrices_from_amplitudes(self, params: np.ndarray) -> np.ndarray:
        """T and S as the state vector holds them, turned back to the problem's own basis."""
