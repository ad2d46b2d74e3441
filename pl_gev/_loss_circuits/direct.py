"""The direct circuit: it measures a row and a column, and a marked entry is a signal."""

import math
from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import Any

import numpy as np

from pl_gev import circuits
from pl_gev._loss_circuits.base import Bins, Circuit
from pl_gev.circuits._registers import Register, Registers

# Up to here a dense observable is as quick, and it leaves spare wires free for a Hadamard test.
_MOST_QUBITS_FOR_DENSE = 3


class DirectCircuit(Circuit):
    name = "direct"
    shows_factors = True

    def _lay_out(self, wires: Iterable[Hashable] | None) -> Registers:
        return Registers.direct(self.setup.encoding, wires)

    def gates(self, params: Any) -> None:
        circuits.direct_circuit(params, self.setup, self.registers)

    @property
    def measured(self) -> dict[str, Register]:
        return {"row": self.registers.R, "column": self.registers.C}

    @property
    def formula(self) -> str:
        return f"P({self.setup.marks.condition})"

    def read(self, probabilities: Any) -> tuple[Any, Any]:
        signal = probabilities[..., self._marked].sum(axis=-1)
        return signal, 1 - signal

    @cached_property
    def bins(self) -> Bins:
        """The qubit L tells the entries of T from those of S."""
        setup, summed = self.setup, super().bins
        # With more entries than angles, each gets too few shots to be read by itself.
        if summed.entries > math.prod(setup.shape) or setup.marks.ignores_rows:
            return summed
        matrix_starts = self._size**2 * np.arange(setup.kind.sides)
        return Bins(self.registers.wires, (matrix_starts[:, None] + self._marked).ravel(), 1)

    def bin_chances(self, factors: np.ndarray) -> np.ndarray:
        return np.abs(factors.reshape(len(factors), -1)) ** 2

    def read_factors(self, state: np.ndarray) -> np.ndarray:
        return state.reshape(-1, self._size, self._size)

    def qnode(self, device: Any, shots: int | None, method: str) -> Any:
        import pennylane as qp

        from pl_gev._qnodes.building import is_lightning, knows_projectors, make_qnode
        from pl_gev._qnodes.from_probabilities import FromProbabilities
        from pl_gev._qnodes.marked import Marked, MarkedAmongAll

        if is_plugin := not knows_projectors(device.device):
            if method == "adjoint":
                return self._plugin_output(device, method)
            method = "parameter-shift"
        marks, qubits = self.setup.marks, self.setup.ansatz.qubits
        lightning_adjoint = method == "adjoint" and is_lightning(device.device)

        def measure() -> Any:
            if lightning_adjoint and qubits > _MOST_QUBITS_FOR_DENSE:
                return qp.expval(MarkedAmongAll(marks, len(self.registers.L), qubits, device.wires))
            return qp.expval(Marked(marks, self.measured_wires))

        # Without device_vjp, Lightning's tracker counts each circuit twice; with it, default.qubit
        # forms the observable's matrix.
        function = self._quantum_function(method, measure)
        qnode = make_qnode(device, function, shots, method, device_vjp=lightning_adjoint)
        return qnode.update(device=FromProbabilities(qnode.device)) if is_plugin else qnode

    @property
    def _size(self) -> int:
        return 2**self.setup.ansatz.qubits

    @cached_property
    def _marked(self) -> np.ndarray:
        return np.flatnonzero(self.setup.marks.mask(self._size))
