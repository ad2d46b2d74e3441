"""The expectation-value circuit on the model, which applies Pauli words to vectors."""

from collections.abc import Iterator

import numpy as np

from pl_gev._ansatz.gates import ROTATIONS
from pl_gev._ansatz.sweeps import Sweep
from pl_gev._base.arrays import dagger
from pl_gev._devices.abilities import MODEL_ABILITIES
from pl_gev._loss_circuits.expval import ExpvalCircuit
from pl_gev._losses.expval_backend import ExpvalBackend
from pl_gev._problems import pauli_algebra as pauli

# Bounds the working memory of one vectorised call to some tens of megabytes.
_AMPLITUDES_PER_CHUNK = 2**19


class ExpvalOnModel(ExpvalBackend):
    def __init__(self, circuit: ExpvalCircuit, shots: int | None, rng: np.random.Generator) -> None:
        super().__init__(circuit, shots, rng)
        self.by_setting = shots is not None
        self.abilities = self._with_settings(MODEL_ABILITIES)

    def seconds_per_circuit(self) -> float:
        steps = len(self.ansatz.gates) + sum(len(moment.right) for moment in self.circuit.moments)
        return steps * (1e-6 + 1e-8 * 2.0**self.circuit.width) / self.abilities.circuits_per_value

    def _exact_moments(self, angles: np.ndarray) -> np.ndarray:
        self.meter.charge(len(angles), None)
        return np.concatenate([*map(self._moments_of, self._columns(angles))])

    def _moments_of(self, columns: np.ndarray) -> np.ndarray:
        bras, kets = self.circuit.sides(columns)
        moments = []
        for moment in self.circuit.moments:
            found = dagger(pauli.apply(moment.left, bras)) @ pauli.apply(moment.right, kets)
            moments.append((found + dagger(found)) / 2 if moment.hermitian else found)
        return np.stack(moments, axis=-3)

    def _simulated_gradient(self, params: np.ndarray, method: str) -> tuple[float, np.ndarray]:
        self.meter.charge(self.native_circuits(method), None)
        circuit, z = self.circuit, self.circuit.columns(params[None])[0]
        moments, pull = self._moments_of(z), np.zeros_like(z)
        # Re Σ conj(W) · Z†L†RZ changes by Re <L†RZW† + R†LZW, dZ>.
        for moment, weights in zip(
            circuit.moments, circuit.criterion.weights(moments), strict=True
        ):
            left, right = moment.left, moment.right
            pull += pauli.apply(pauli.adjoint(left), pauli.apply(right, z)) @ dagger(weights) / 2
            pull += pauli.apply(pauli.adjoint(right), pauli.apply(left, z)) @ weights / 2
        by_gate, _ = Sweep.of(self.ansatz, params[0]).pull_back(z, pull)
        return circuit.criterion.value(moments), self.ansatz.by_weight(by_gate).reshape(
            params.shape
        )

    def _setting_frequencies(self, angles: np.ndarray, repeats: np.ndarray) -> Iterator[np.ndarray]:
        self.meter.charge(self.abilities.circuits(len(angles)), self.shots)
        width, turns = self.circuit.width, self.circuit.settings.turns
        bases = ROTATIONS["RY"].matrix(turns[..., 1]) @ ROTATIONS["RZ"].matrix(turns[..., 0])
        for columns in self._columns(angles, copies=len(turns)):
            unused = 2 ** len(self.circuit.registers.C) - columns.shape[-1]
            states = np.pad(columns, ((0, 0), (0, 0), (0, unused))).reshape(len(columns), 1, -1)
            for wire in range(width):  # each turn moves its wire from the front to the back
                halves = states.reshape(*states.shape[:2], 2, -1)
                states = (bases[:, wire] @ halves).swapaxes(2, 3)
            chances = np.abs(states.reshape(len(columns), len(turns), -1)) ** 2
            shots = repeats * self.shots
            counts = self.rng.multinomial(shots, chances / chances.sum(axis=-1, keepdims=True))
            yield counts / shots[:, None]

    def _columns(self, angles: np.ndarray, copies: int = 1) -> Iterator[np.ndarray]:
        rows = max(1, (_AMPLITUDES_PER_CHUNK >> self.circuit.width) // copies)
        for start in range(0, len(angles), rows):
            yield self._by_gate.columns(angles[start : start + rows])
