"""``device="model"``: any circuit's outcomes from N x N algebra."""

import numpy as np

from pl_gev._devices.abilities import MODEL_ABILITIES
from pl_gev._losses.backend import Backend
from pl_gev._problems.kinds import GEV, Kind

# Bounds the working memory of one vectorised call to some tens of megabytes.
_ENTRIES_PER_CHUNK = 2**21


class ModelBackend(Backend):
    abilities = MODEL_ABILITIES

    def seconds_per_circuit(self) -> float:
        return 2e-6 + 1e-8 * self._entries_per_circuit()

    def _entries_per_circuit(self) -> int:
        return 2 * 4**self.ansatz.qubits * self.ansatz.layers

    def _exact(self, kind: Kind, stack: np.ndarray) -> np.ndarray:
        rows = max(1, _ENTRIES_PER_CHUNK // self._entries_per_circuit())
        chunks = (stack[start : start + rows] for start in range(0, len(stack), rows))
        return np.concatenate(
            [self.form.loss(kind, self.setup.encoding.matrices, c) for c in chunks]
        )

    def _sample(self, losses: np.ndarray, shots: int) -> np.ndarray:
        return self.rng.multinomial(shots, self.circuit.chances(losses)) / shots

    def losses(self, stack: np.ndarray) -> np.ndarray:
        self.meter.charge(len(stack), self.shots)
        exact = self._exact(self.kind, stack)
        if self.shots is None:
            return exact
        return self.circuit.estimate(self._sample(exact, self.shots), self.shots)

    def _frequencies(self, stack: np.ndarray) -> np.ndarray:
        self.meter.charge(len(stack), self.shots)
        factors = self.kind.transform(self.setup.encoding.matrices, self.form.unitary(stack))
        chances = self.circuit.bin_chances(factors)
        if self.shots is None:
            return chances
        chances /= chances.sum(axis=1, keepdims=True)
        return self.rng.multinomial(self.shots, chances) / self.shots

    def native_gradient(self, params: np.ndarray, method: str) -> tuple[float, np.ndarray]:
        self.meter.charge(self.native_circuits(method), self.shots)
        if self.shots is not None:
            return self._sampled_parameter_shift(params, self.shots)
        loss, gradient = self.form.loss_and_gradient(
            self.kind, self.setup.encoding.matrices, params
        )
        return float(loss), gradient

    def _sampled_parameter_shift(self, params: np.ndarray, shots: int) -> tuple[float, np.ndarray]:
        """Shift gate by gate as PennyLane does, so that the shot noise is the same too."""
        from pennylane.gradients import generate_shift_rule

        plain = all(
            gate.name in ("RY", "RZ", "CNOT") and not gate.angle for gate in self.ansatz.gates
        )
        native = self.circuit.variant["controls"] == "native"
        if not (native and plain and self.ansatz.mixing is None):
            raise ValueError(
                'The model has the shot noise of gradient="parameter-shift" for controls="native" '
                "and the built-in ansatz only; use another gradient rule, or a PennyLane device."
            )
        # A control gives a rotation the frequency 1/2 as well.
        frequencies = (0.5, 1) if self.circuit.controls_ansatz else (1,)
        weights, shifts = generate_shift_rule(frequencies).T
        signs = self.ansatz.conjugation.reshape(self.ansatz.shape) if self.kind.tied else 1
        gates = np.stack([params[0] * signs, params[-1]])
        offsets = (np.eye(gates.size)[:, None, :] * shifts[:, None]).reshape(-1, *gates.shape)
        seen = self._sample(self._exact(GEV, np.concatenate([[gates], gates + offsets])), shots)
        loss = float(self.circuit.estimate(seen[0], shots))
        slopes = weights @ seen[1:].reshape(*gates.shape, len(shifts), -1)
        left, right = self.circuit.loss_slope(seen[0], slopes)
        return loss, self.kind.jacobian((left * signs)[None], right[None])

    def _matrices_from_amplitudes(self, params: np.ndarray) -> np.ndarray:
        return self.setup.encoding.matrices
