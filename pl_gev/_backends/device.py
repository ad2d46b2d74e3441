"""The loss from real circuits on a PennyLane device."""

from __future__ import annotations

from typing import Any

import autograd
import numpy as np
import pennylane as qp

from pl_gev._ansatz import Ansatz
from pl_gev._arrays import dagger
from pl_gev._backends.base import Backend
from pl_gev._backends.programs import program_for
from pl_gev._design import Design
from pl_gev._devices import open_device
from pl_gev._problem import Encoding


class DeviceBackend(Backend):
    def __init__(
        self,
        problem: Encoding,
        ansatz: Ansatz,
        design: Design,
        shots: int | None,
        rng: np.random.Generator,
        device: Any,
    ) -> None:
        super().__init__(problem, ansatz, design, shots, rng)
        self.program = program_for(problem, ansatz, design)
        self.device = open_device(device, self.program.registers.wires, shots, rng)
        self.program = program_for(problem, ansatz, design, self.device.wires)
        self.shots = self.device.shots
        self.abilities = self.device.abilities
        self._mid_circuit = design.postselection == "mid-circuit"
        self._mcm_method = self.device.mcm_method() if self._mid_circuit else None

    def qnode(self, diff_method: str) -> Any:
        if not self._mid_circuit:
            return self._deferred_qnode(diff_method)

        def circuit(params: Any) -> Any:
            self._check_shape(params)
            self.program.gates(params)
            qp.measure([self.program.registers.B], postselect=1)
            # PennyLane's probs fails in several ways when no shot survives; counts is then empty.
            return (qp.counts if self.shots else qp.probs)(wires=[self.program.registers.K])

        def output(seen: Any) -> Any:
            if self.shots:
                seen = [np.float64(seen.get(bit, 0)) / self.shots for bit in "01"]
            return self._output(seen[1], seen[0])

        qnode = self.device.qnode(
            circuit,
            self.shots,
            diff_method="backprop" if diff_method == "backprop" else _refuse_gradient,
            mcm_method=self._mcm_method,
        )
        return _postprocess(qnode, output)

    def seconds_per_circuit(self) -> float:
        gates = 2 * len(self.ansatz.gates) * 3 + 4**self.ansatz.qubits
        encoded = 2 * self.ansatz.qubits + self.kind.sides - 1
        return self.device.seconds_per_circuit(gates, encoded, self.shots)

    def _deferred_qnode(self, diff_method: str) -> Any:
        """Measure B and K together, and condition on B afterwards.

        PennyLane then differentiates the joint probabilities, for which its rules are exact.
        """
        observables = diff_method == "adjoint"  # which rejects probs

        def circuit(params: Any) -> Any:
            self._check_shape(params)
            self.program.gates(params)
            if observables:
                return self.program.expectations(self.device.wires, qp.math.is_abstract(params))
            return self.program.probabilities()

        read = self.program.read_expectations if observables else self.program.read_probabilities
        qnode = self.device.qnode(
            circuit, self.shots, diff_method=diff_method, device_vjp=observables
        )
        return _postprocess(qnode, lambda result: self._output(*read(result)))

    def _check_shape(self, params: Any) -> None:
        shape = tuple(qp.math.shape(params))
        if shape != self.shape:
            raise ValueError(f"params has shape {shape}, but this circuit takes {self.shape}.")

    def _output(self, signal: Any, reference: Any) -> Any:
        kept = signal + reference
        if self.shots is not None and not qp.math.is_abstract(kept):
            self.outcomes.check_survivors(qp.math.unwrap([kept])[0], self.shots)
        return signal / kept

    def _losses(self, stack: np.ndarray) -> np.ndarray:
        if self._mid_circuit:
            qnode = self.qnode("parameter-shift")
            return self.outcomes.loss(np.array([qnode(params) for params in stack]), self.shots)
        tapes = [self.program.tape(p, self.program.probabilities, self.shots) for p in stack]
        seen = [self.program.read_probabilities(result) for result in self.device.execute(tapes)]
        return self.outcomes.estimate(np.array(seen, dtype=float), self.shots)

    def _native_gradient(self, params: np.ndarray, method: str) -> tuple[float, np.ndarray]:
        qnode = self._deferred_qnode(method)
        loss, gradient = autograd.value_and_grad(
            lambda angles: self.outcomes.loss(qnode(angles), self.shots)
        )(qp.numpy.array(params, requires_grad=True))
        return float(loss), np.asarray(gradient, dtype=float)

    def _matrices_from_amplitudes(self, params: np.ndarray) -> np.ndarray:
        state = self.device.state(self.program.tape(params, qp.state, None))
        q, z = self.kind.schur_vectors(self.ansatz.unitary(params))
        return q @ self.program.read_factors(state) @ dagger(z)


@qp.transform
def _postprocess(tape: Any, function: Any) -> tuple[list[Any], Any]:
    return [tape], lambda results: function(results[0])


@qp.transform
def _refuse_gradient(tape: Any) -> tuple[list[Any], Any]:
    raise ValueError(
        "The parameter-shift rule is wrong through a post-selecting measurement, so this QNode "
        'has no gradient. Differentiate the loss itself, or use postselection="deferred".'
    )
