"""The expectation-value circuit on a PennyLane device."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import autograd
import numpy as np
import pennylane as qp

from pl_gev._devices.batches import Batch, Template
from pl_gev._devices.execution_options import ExecutionOptions
from pl_gev._devices.mitigation import Mitigator
from pl_gev._devices.opening import open_device
from pl_gev._loss_circuits.expval import ExpvalCircuit
from pl_gev._losses.expval_backend import ExpvalBackend
from pl_gev._losses.on_device import MOST_PROBABILITIES, handle_and_name
from pl_gev._problems.stage import Stage


class ExpvalOnDevice(ExpvalBackend):
    def __init__(
        self,
        circuit: ExpvalCircuit,
        shots: int | None,
        rng: np.random.Generator,
        device: Any,
        options: ExecutionOptions,
    ) -> None:
        only_to_draw = not isinstance(circuit.setup.encoding, Stage)
        self.device = open_device(device, circuit.registers.wires, shots, rng, only_to_draw)
        profile = self.device.profile
        self.by_setting = bool(self.device.shots or options.mitigate or not profile.local)
        if self.by_setting:
            self.device.check_gives_probabilities()
        self._mitigator = Mitigator(self.device, options)
        super().__init__(circuit.placed_on(self.device.wires), self.device.shots, rng)
        self.handle, self.name = handle_and_name(device, self.device)

        # An expectation value is as precise as the numbers of the state, even of a density matrix.
        abilities = self._with_settings(self._mitigator.abilities)
        self.abilities = abilities = replace(abilities, precision=profile.precision)
        if self.by_setting:
            self._rows_at_once = max(1, (MOST_PROBABILITIES >> circuit.width) // self._per_row)
            per_job = min(abilities.circuits(self._rows_at_once), abilities.circuits_per_job)
            self.abilities = replace(abilities, circuits_per_job=per_job)

    def qnode(self, method: str) -> Any:
        return self.circuit.qnode(self.device, self.shots, method)

    def seconds_per_circuit(self) -> float:
        gates = len(self.ansatz.gates) if self.by_setting else self.circuit.rough_gate_count()
        return self.device.seconds_per_circuit(gates, 0, self.shots)

    def _exact_moments(self, angles: np.ndarray) -> np.ndarray:
        gates = self._gates(angles)
        template, rows = Batch.of(gates, (), len(angles))
        batch = Batch(
            self._first(replace(template, observables=tuple(self.circuit.operators))), rows
        )
        (measured,) = self._mitigator.measure([batch], None, self.meter)
        return self.circuit.observed.moments(measured.frequencies)

    def _setting_frequencies(self, angles: np.ndarray, repeats: np.ndarray) -> Iterator[np.ndarray]:
        abilities, wires, rows = self.abilities, self.circuit.registers.wires, self._rows_at_once
        if (chunks := math.ceil(len(angles) / rows)) > 1:  # all of a batch is sent, or none
            circuits = abilities.circuits(len(angles)) + (chunks - 1) * abilities.circuits(0)
            self.meter.check(circuits, self.shots, abilities.jobs(circuits, self.shots))
        turns = self.circuit.settings.turns.repeat(repeats, axis=0)
        for start in range(0, len(angles), rows):
            chunk = angles[start : start + rows]
            gates = self._gates(chunk.repeat(len(turns), axis=0))
            with qp.QueuingManager.stop_recording():
                for wire, (z, y) in zip(
                    wires, np.tile(turns.transpose(1, 2, 0), len(chunk)), strict=True
                ):
                    gates += [qp.RZ(z, [wire]), qp.RY(y, [wire])]
            template, bound = Batch.of(gates, wires, len(chunk) * len(turns))
            (seen,) = self._mitigator.measure(
                [Batch(self._first(template), bound)], self.shots, self.meter
            )
            tables = seen.corrected().reshape(len(chunk), len(turns), -1)
            yield np.add.reduceat(tables, repeats.cumsum() - repeats, axis=1) / repeats[:, None]

    def _simulated_gradient(self, params: np.ndarray, method: str) -> tuple[float, np.ndarray]:
        """One product of the Jacobian with the loss's derivative by each expectation value."""
        self.meter.charge(self.native_circuits(method), None)
        observed, criterion = self.circuit.observed, self.circuit.criterion
        qnode = self.circuit.qnode(self.device, None, method, device_vjp=method == "adjoint")
        pull_back, values = autograd.make_vjp(lambda angles: qp.math.stack(qnode(angles)))(
            qp.numpy.array(params, requires_grad=True)
        )
        moments = observed.moments(np.asarray(values, dtype=float))
        coefficients = observed.coefficients(criterion.weights(moments))
        # A device takes coefficients below 1e-8 for zero.
        size = np.abs(coefficients).max() or 1.0
        return criterion.value(moments), size * np.asarray(pull_back(coefficients / size), float)

    @property
    def _per_row(self) -> int:
        return self.abilities.circuits_per_value

    def _gates(self, angles: np.ndarray) -> list[Any]:
        with qp.QueuingManager.stop_recording():
            return list(qp.tape.make_qscript(self._by_gate.gates)(angles).operations)

    def _first(self, template: Template) -> Template:
        """All batches have the same gates, and a device compiles each template once."""
        return vars(self).setdefault("_template", template)
