"""A backend is where the loss is evaluated: a PennyLane device, or the closed-form model."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from pl_gev._ansatz.gates import ROTATIONS
from pl_gev._base.arrays import quotients
from pl_gev._base.cost import Meter
from pl_gev._closed_forms import closed_form
from pl_gev._closed_forms.base import Linearization
from pl_gev._devices.abilities import Abilities
from pl_gev._loss_circuits import Circuit
from pl_gev._problems.padding import cut_padding
from pl_gev._problems.setup import Setup


class Backend(ABC):
    abilities = Abilities()
    name = "model"
    #: What to pass as ``device`` for another circuit on as many wires, so that it is opened once.
    handle: Any = "model"
    #: How often the circuit applies each unitary's gates, all unitaries together.
    appearances = 2
    #: The circuits into which measurement settings turn each set of angles.
    circuits_per_state = 1

    def __init__(self, circuit: Circuit, shots: int | None, rng: np.random.Generator) -> None:
        self.circuit, self.shots, self.rng = circuit, shots, rng
        self.setup = setup = circuit.setup
        self.kind, self.ansatz, self.shape = setup.kind, setup.ansatz, setup.shape
        self.form = closed_form(setup)
        self.meter = Meter()
        #: What it has learned of the noise. A checkpoint keeps that, so a batch can be repeated.
        self.notes: dict[str, Any] = {}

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

    def losses_for_a_rule(self) -> Callable[[np.ndarray], np.ndarray]:
        """The function that one gradient is taken of. Its first angle set is the unshifted one."""
        return self.losses

    def setup_for_hessians(self) -> Setup:
        """That whose frequencies are those of ``losses``."""
        return self.setup

    def margin(self, loss: float) -> float:
        """With shots: how far the true loss may lie above a measured one, at 97% confidence."""
        one_count = self.circuit.dilution / (self.shots or math.inf)
        return 2 * math.sqrt(max(loss, 0) * one_count) + 3 * one_count

    def eigenvalues(self, params: np.ndarray) -> np.ndarray:
        """The diagonal of T, over that of S, in the marked columns. No circuit is run."""
        encoding, count = self.setup.encoding, getattr(self.setup.marks, "columns", None)
        q, z = self.kind.schur_vectors(
            self.form.columns(params, count or len(encoding.matrices[0]))
        )
        diagonals = (q.conj() * (encoding.matrices @ z)).sum(axis=-2)
        if count is None:
            given = encoding.matrices[:, : encoding.size, : encoding.size]
            diagonals = diagonals[:, cut_padding(given, q, z)[2]]
        diagonals = diagonals * np.reshape(encoding._scales, (-1, 1))
        return diagonals[0] if self.kind.tied else quotients(*diagonals)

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
        # Each frequency takes two shifts.
        gates = [gate for gate in self.ansatz.trained_gates if gate.qubits]
        return 1 + 2 * self.appearances * sum(len(self.gate_frequencies(g.name)) for g in gates)

    def gate_frequencies(self, name: str) -> tuple[float, ...]:
        """The gaps of a rotation's generator, to which a control adds the eigenvalue 0."""
        levels = ROTATIONS[name].levels | ({0.0} if self.circuit.controls_ansatz else set())
        return tuple(sorted({a - b for a in levels for b in levels if a > b}))

    def linearize(self, params: np.ndarray) -> Linearization:
        """From one state vector, which holds the matrices themselves. No hardware can do this."""
        self.meter.charge(1, None)
        return self.form.linearize(self.kind, self._matrices_from_amplitudes(params), params)

    @abstractmethod
    def seconds_per_circuit(self) -> float:
        """A rough guess, good for telling a minute from a day."""

    def _frequencies(self, stack: np.ndarray) -> np.ndarray:
        """If the bins are by entry: how often a shot fell into each, for each angle set."""
        raise NotImplementedError

    def _matrices_from_amplitudes(self, params: np.ndarray) -> np.ndarray:
        """If it has amplitudes: T and S as the state holds them, in the problem's own basis."""
        raise NotImplementedError
