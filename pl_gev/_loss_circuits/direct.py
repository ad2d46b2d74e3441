"""The direct circuit: it measures a row and a column, and a marked entry is a signal."""

import math
from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import Any

import numpy as np

from pl_gev import circuits
from pl_gev._loss_circuits.base import Bins, Circuit
from pl_gev._problems.marks import Unmarked
from pl_gev.circuits._registers import Register, Registers

# Up to here a dense observable is as quick, and it leaves spare wires free for a Hadamard test.
_MOST_QUBITS_FOR_DENSE = 3


class DirectCircuit(Circuit):
    name = "direct"
    shows_factors = True

    def _lay_out(self, wires: Iterable[Hashable] | None) -> Registers:
        return Registers.direct(self.setup.encoding, wires)

    @property
    def observables(self) -> int:  # type: ignore[override]
        return 2 if self.registers.ancillas else 1

    def gates(self, params: Any) -> None:
        circuits.direct_circuit(params, self.setup, self.registers)

    @property
    def measured(self) -> dict[str, Register]:
        return self._with_ancillas({"row": self.registers.R, "column": self.registers.C})

    @property
    def formula(self) -> str:
        return f"P({self.setup.marks.condition}){self._condition}"

    def read(self, probabilities: Any) -> tuple[Any, Any]:
        signal = probabilities[..., self._marked].sum(axis=-1)
        return signal, (
            self._kept(probabilities).sum(axis=-1) if self.registers.ancillas else 1
        ) - signal

    @cached_property
    def bins(self) -> Bins:
        """The qubit L tells the entries of T from those of S."""
        setup, summed = self.setup, super().bins
        # With more entries than angles, each gets too few shots to be read by itself.
        if summed.entries > math.prod(setup.shape) or setup.marks.ignores_rows:
            return summed
        if self.registers.ancillas:
            return summed
        matrix_starts = self._size**2 * np.arange(setup.kind.sides)
        return Bins(self.registers.wires, (matrix_starts[:, None] + self._marked).ravel(), 1)

    def bin_chances(self, factors: np.ndarray) -> np.ndarray:
        return np.abs(factors.reshape(len(factors), -1)) ** 2

    def read_factors(self, state: np.ndarray) -> np.ndarray:
        return self._kept_amplitudes(state).reshape(-1, self._size, self._size)

    def qnode(self, device: Any, shots: int | None, method: str) -> Any:
        import pennylane as qp

        from pl_gev._qnodes.building import is_lightning, knows_projectors, make_qnode
        from pl_gev._qnodes.from_probabilities import FromProbabilities
        from pl_gev._qnodes.marked import Marked, MarkedAmongAll

        if self.registers.ancillas:
            known = knows_projectors(device.device)
            return self._conditioned_qnode(device, shots, method if known else "parameter-shift")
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

    def _signal_and_reference(self, device: Any) -> list[Any]:
        import pennylane as qp

        from pl_gev._qnodes.building import is_lightning
        from pl_gev._qnodes.marked import MarkedAmongAll

        if not is_lightning(device.device):
            return super()._signal_and_reference(device)
        marks, qubits, ancillas = (
            self.setup.marks,
            len(self.registers.R),
            len(self.registers.ancillas),
        )
        both = (marks, Unmarked(marks))
        return [qp.expval(MarkedAmongAll(own, 0, qubits, device.wires, ancillas)) for own in both]

    @property
    def _size(self) -> int:
        return 2**self.setup.ansatz.qubits

    @cached_property
    def _marked(self) -> np.ndarray:
        return np.flatnonzero(self.setup.marks.mask(self._size))
