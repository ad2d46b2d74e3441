"""``device="model"``: any circuit's outcomes from N x N algebra."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from pl_gev._ansatz.recorded import Recorded
from pl_gev._base.arrays import weight
from pl_gev._closed_forms.base import ClosedForm
from pl_gev._devices.abilities import MODEL_ABILITIES
from pl_gev._losses.backend import Backend
from pl_gev._losses.gate_shifts import GateShifts, gate_shifts
from pl_gev._problems.kinds import GEV

# Bounds the working memory of one vectorised call to some tens of megabytes.
_ENTRIES_PER_CHUNK = 2**21


class ModelBackend(Backend):
    abilities = MODEL_ABILITIES

    def seconds_per_circuit(self) -> float:
        return 2e-6 + 1e-8 * self._entries_per_circuit()

    def _entries_per_circuit(self) -> int:
        return 2 * 4**self.ansatz.qubits * self.ansatz.layers

    def _in_chunks(
        self, evaluate: Callable[[np.ndarray], np.ndarray], stack: np.ndarray
    ) -> np.ndarray:
        rows = max(1, _ENTRIES_PER_CHUNK // self._entries_per_circuit())
        chunks = (stack[start : start + rows] for start in range(0, len(stack), rows))
        return np.concatenate([evaluate(chunk) for chunk in chunks])

    def _sample(self, losses: np.ndarray, shots: int) -> np.ndarray:
        return self.rng.multinomial(shots, self.circuit.chances(losses)) / shots

    def losses(self, stack: np.ndarray) -> np.ndarray:
        self.meter.charge(len(stack), self.shots)
        exact = self._in_chunks(
            partial(self.form.loss, self.kind, self.setup.encoding.matrices), stack
        )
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
        if self.circuit.variant["controls"] != "native":
            raise ValueError(
                'The model has the shot noise of gradient="parameter-shift" for controls="native" '
                "only; use another gradient rule, or a PennyLane device."
            )
        shifts, weights = self._gate_shifts
        seen = self._sample(self._shifted_losses(params, shifts), shots)
        loss = float(self.circuit.estimate(seen[0], shots))
        slopes = weights @ seen[1:].reshape(2, len(shifts), -1)
        by_side = self.circuit.loss_slope(seen[0], slopes).reshape(2, 1, *self.ansatz.shape)
        return loss, self.kind.jacobian(*by_side)

    def _shifted_losses(self, params: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        """The loss as it is, then with each shift of the left gates, and of the right ones.

        For one matrix, the gates of Q are those of Z, but each is shifted by itself.
        """
        form, angles = self._form_by_gate, self.ansatz.gate_angles(params[[0, -1]])

        def unitaries(turns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            left, right = form.unitary((angles[:, None] + turns).reshape(2, -1, *form.ansatz.shape))
            return left.conj() if self.kind.tied else left, right

        def losses(left: np.ndarray, right: np.ndarray) -> np.ndarray:
            pairs = np.stack(np.broadcast_arrays(left, right), axis=1)
            return weight(GEV.transform(self.setup.encoding.matrices, pairs) * form.mask)

        def on_each_side(turns: np.ndarray) -> np.ndarray:
            left, right = unitaries(turns)
            return np.column_stack([losses(left, plain_right), losses(plain_left, right)])

        plain_left, plain_right = unitaries(np.zeros_like(angles[0]))
        return np.append(losses(plain_left, plain_right), self._in_chunks(on_each_side, shifts).T)

    @cached_property
    def _form_by_gate(self) -> ClosedForm:
        if self.ansatz.mixing is None:
            return self.form
        return ClosedForm(Recorded.gate_by_gate(self.ansatz), self.setup.marks)

    @cached_property
    def _gate_shifts(self) -> GateShifts:
        """Those of one side."""
        gates = [gate for gate in self.ansatz.trained_gates if gate.qubits]
        frequencies = {gate.parameter or 0: self.gate_frequencies(gate.name) for gate in gates}
        by_gate = self.ansatz.by_weight(np.eye(len(self.ansatz.trained_gates))).T
        return gate_shifts(frequencies, by_gate)

    def _matrices_from_amplitudes(self, params: np.ndarray) -> np.ndarray:
        return self.setup.encoding.matrices
