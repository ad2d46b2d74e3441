"""The loss from real circuits on a PennyLane device."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import autograd
import numpy as np
import pennylane as qp

from pl_gev._base.arrays import dagger
from pl_gev._devices.batches import Batch, Template
from pl_gev._devices.device_session import DeviceSession
from pl_gev._devices.execution_options import ExecutionOptions
from pl_gev._devices.mitigation import Mitigator
from pl_gev._devices.opening import open_device
from pl_gev._loss_circuits import Circuit
from pl_gev._losses.backend import Backend
from pl_gev._losses.gate_shifts import GateShifts, gate_shifts
from pl_gev._problems.stage import Stage
from pl_gev.circuits._registers import Register

#: A simulator's job returns no more than this, so that a batch of wide circuits fits in memory.
MOST_PROBABILITIES = 2**24


def handle_and_name(device: Any, session: DeviceSession) -> tuple[Any, str]:
    if isinstance(device, str):
        return session.owner, device
    return device, str(getattr(device, "short_name", device.name))


class DeviceBackend(Backend):
    def __init__(
        self,
        circuit: Circuit,
        shots: int | None,
        rng: np.random.Generator,
        device: Any,
        options: ExecutionOptions,
    ) -> None:
        encoding = circuit.setup.encoding
        # Operators make circuits that are worth drawing long after they have outgrown a simulator.
        only_to_draw = encoding._gates is not None and not isinstance(encoding, Stage)
        self.device = open_device(device, circuit.registers.wires, shots, rng, only_to_draw)
        self.device.check_gives_probabilities()
        self._mitigator = Mitigator(self.device, options)
        super().__init__(circuit.placed_on(self.device.wires), self.device.shots, rng)
        self.circuit.check_device(self.device, bool(options.mitigate))
        self.handle, self.name = handle_and_name(device, self.device)

        abilities, self._rows_at_once = self._mitigator.abilities, None
        if abilities.local and not options.mitigate:
            self._rows_at_once = max(1, MOST_PROBABILITIES >> len(circuit.measured_wires))
        per_job = (self._rows_at_once or math.inf) if circuit.runs_in_batches else 1
        self.abilities = replace(
            abilities,
            amplitudes=abilities.amplitudes and circuit.shows_factors,
            circuits_per_job=min(per_job, abilities.circuits_per_job),
        )

    def qnode(self, method: str) -> Any:
        """That of the circuit's output, with one of PennyLane's own methods for its gradient."""
        return self.circuit.qnode(self.device, self.shots, method)

    def seconds_per_circuit(self) -> float:
        has_gates = self.setup.encoding._gates is not None
        encoded = 0 if has_gates else 2 * self.ansatz.qubits + self.kind.sides - 1
        return self.device.seconds_per_circuit(self.circuit.rough_gate_count(), encoded, self.shots)

    def losses(self, stack: np.ndarray) -> np.ndarray:
        if not self.circuit.runs_in_batches:
            self.meter.charge(len(stack), self.shots, jobs=len(stack))
            qnode = self.qnode("parameter-shift")
            return self.circuit.loss(np.array([qnode(params) for params in stack]), self.shots)
        return self.circuit.estimate(self._outcomes(self._gate_angles(stack)), self.shots)

    def native_gradient(self, params: np.ndarray, method: str) -> tuple[float, np.ndarray]:
        if method == "parameter-shift":
            return self._shift_each_gate(params)
        self.meter.charge(self.native_circuits(method), self.shots)
        output = self.circuit.differentiable_output(self.device, method)
        loss, gradient = autograd.value_and_grad(
            lambda angles: self.circuit.loss(output(angles), self.shots)
        )(qp.numpy.array(params, requires_grad=True))
        return float(loss), np.asarray(gradient, dtype=float)

    def _frequencies(self, stack: np.ndarray) -> np.ndarray:
        return self._probabilities(self._bins_template, self._gate_angles(stack))

    def _shift_each_gate(self, params: np.ndarray) -> tuple[float, np.ndarray]:
        """The circuits of PennyLane's parameter-shift rule, as one batch."""
        shifts, weights = self._gate_shifts
        angles = self._gate_angles(params[None])
        seen = self._outcomes(np.concatenate([angles, angles + shifts]))
        loss = float(self.circuit.estimate(seen[0], self.shots))
        return loss, self.circuit.loss_slope(seen[0], weights @ seen[1:]).reshape(params.shape)

    @cached_property
    def _gate_shifts(self) -> GateShifts:
        size, template = math.prod(self.shape), self._template
        probes = self._gate_angles(np.eye(size + 1, size, k=-1).reshape(-1, *self.shape))
        gates = template.bound(probes[0])
        frequencies = [gates[slot].parameter_frequencies[0] for slot in template.slots]
        return gate_shifts(dict(enumerate(frequencies)), probes[1:] - probes[0])

    @cached_property
    def _template(self) -> Template:
        return self._built(np.zeros((1, *self.shape))).template

    @cached_property
    def _bins_template(self) -> Template:
        return self._built(np.zeros((1, *self.shape)), self.circuit.bins.wires).template

    def _built(self, stack: np.ndarray, measured: Register = ()) -> Batch:
        gates = self._gates(stack)
        return Batch.of(gates, measured or self.circuit.measured_wires, len(stack))

    def _gates(self, params: np.ndarray) -> list[Any]:
        with qp.QueuingManager.stop_recording():
            return qp.tape.make_qscript(self.circuit.gates)(params).operations

    def _gate_angles(self, stack: np.ndarray) -> np.ndarray:
        return self._built(stack).angles

    def _probabilities(self, template: Template, angles: np.ndarray) -> np.ndarray:
        batch = Batch(template, angles)
        return self._mitigator.measure([batch], self.shots, self.meter)[0].corrected()

    def _outcomes(self, angles: np.ndarray) -> np.ndarray:
        """The frequencies of signal and reference, for each row of gate angles."""
        rows = self._rows_at_once or len(angles)
        if rows < len(angles):  # all of a batch is sent, or none
            self.meter.check(len(angles), self.shots, math.ceil(len(angles) / rows))
        return np.array(
            [
                self.circuit.read(row)
                for start in range(0, len(angles), rows)
                for row in self._probabilities(self._template, angles[start : start + rows])
            ]
        )

    def _matrices_from_amplitudes(self, params: np.ndarray) -> np.ndarray:
        tape = qp.tape.QuantumScript(self._gates(params), [qp.state()], trainable_params=[])
        state = self.device.state(tape)
        q, z = self.kind.schur_vectors(self.form.unitary(params))
        return q @ self.circuit.read_factors(state) @ dagger(z)
