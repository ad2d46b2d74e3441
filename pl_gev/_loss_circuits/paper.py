"""The paper's circuit: it measures B and K. The signal is (1, 1), and the reference is (1, 0)."""

import math
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from pl_gev import circuits
from pl_gev._base.errors import PostSelectionError
from pl_gev._loss_circuits.base import Circuit
from pl_gev._problems.setup import Setup
from pl_gev.circuits._registers import Register, Registers


class PaperCircuit(Circuit):
    name = "paper"
    variants = ("controls", "marking", "postselection")
    controls_ansatz = True
    shows_factors = True
    observables = 2
    a: float

    def __init__(
        self, setup: Setup, wires: Iterable[Hashable] | None = None, **variant: str
    ) -> None:
        super().__init__(setup, wires, **variant)
        self.a = 16.0**setup.encoding.qubits * setup.encoding._reference_weight
        if math.isnan(self.a):
            raise ValueError(
                "The paper's circuit needs the norm of the block, and this block-encoding is too "
                'wide to simulate for that. Use circuit="direct".'
            )
        self._mid_circuit = self.variant["postselection"] == "mid-circuit"
        self.runs_in_batches = not self._mid_circuit

    def _lay_out(self, wires: Iterable[Hashable] | None) -> Registers:
        return Registers.paper(self.setup.encoding, wires)

    def gates(self, params: Any) -> None:
        controls, marking = self.variant["controls"], self.variant["marking"]
        circuits.paper_circuit(
            params, self.setup, self.registers, controls=controls, marking=marking
        )

    @property
    def measured(self) -> dict[str, Register]:
        return self._with_ancillas({"b": (self.registers.B,), "k": (self.registers.K,)})

    @property
    def formula(self) -> str:
        return f"a * P(b = 1, k = 1) / P(b = 1, k = 0){self._condition}, with a = {self.a!r}"

    def read(self, probabilities: Any) -> tuple[Any, Any]:
        return probabilities[..., 3], probabilities[..., 2]

    def rough_gate_count(self) -> int:
        ansatz = self.setup.ansatz
        return super().rough_gate_count() + len(ansatz.gates) + 4**ansatz.qubits

    @property
    def dilution(self) -> float:
        return 2.0 * 16**self.setup.encoding.qubits * super().dilution

    def chances(self, loss: np.ndarray) -> np.ndarray:
        signal, reference = np.broadcast_arrays(loss / self.dilution, self.a / self.dilution)
        return np.stack([signal, reference, 1 - signal - reference], axis=-1)

    def loss(self, output: Any, shots: int | None) -> Any:
        self._check_survivors(1 - output, shots)
        return self.a * output / (1 - output)

    def loss_slope(self, frequencies: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        signal, reference = frequencies[:2]
        return self.a * (slopes[..., 0] - signal / reference * slopes[..., 1]) / reference

    def variance(self, loss: Any) -> Any:
        return self.dilution * loss * (1 + loss / self.a)  # a ratio of counts, to first order

    def read_factors(self, state: np.ndarray) -> np.ndarray:
        sides, size = self.setup.kind.sides, 2**self.setup.ansatz.qubits
        # R = C = χ = ψ = 0 and K = 1. Each entry sits under exactly one setting of the two flags.
        useful = self._kept_amplitudes(state).reshape(sides, size**3, size, size, size, 2, 4)[
            :, 0, :, 0, :, 1
        ]
        return useful.sum(axis=-1) * np.sqrt(2) * size**2

    def check_device(self, device: Any, mitigates: bool) -> None:
        if not self._mid_circuit:
            return
        device.mcm_method()  # refuses a device that has none
        if self.registers.ancillas:
            raise ValueError('A block-encoding needs postselection="deferred", the default.')
        if mitigates:
            raise ValueError(
                'Mitigation needs postselection="deferred", which gives the same value.'
            )

    def qnode(self, device: Any, shots: int | None, method: str) -> Any:
        from pl_gev._qnodes.building import knows_projectors

        if not knows_projectors(device.device):
            method = "parameter-shift"
        build = self._mid_circuit_qnode if self._mid_circuit else self._conditioned_qnode
        return build(device, shots, method)

    def _signal_and_reference(self, device: Any) -> list[Any]:
        import pennylane as qp

        zeros = [0] * len(self.registers.ancillas)
        return [qp.expval(qp.Projector([*zeros, 1, k], self.measured_wires)) for k in (1, 0)]

    def _mid_circuit_qnode(self, device: Any, shots: int | None, method: str) -> Any:
        import pennylane as qp

        from pl_gev._qnodes.building import make_qnode
        from pl_gev._qnodes.conditioned import ConditionedQNode, Conditioning
        from pl_gev._qnodes.guards import no_gradient

        def measure() -> Any:
            qp.measure([self.registers.B], postselect=1)
            return qp.probs([self.registers.K])

        function = self._quantum_function(method, measure)
        gradient = method if method == "backprop" else no_gradient
        qnode = make_qnode(device, function, shots, gradient, mcm_method=device.mcm_method())
        conditioning = Conditioning(self.read, self._check_survivors, list, mid_circuit=True)
        return ConditionedQNode.of(qnode, conditioning)

    def _check_survivors(self, kept: Any, shots: int | None) -> None:
        """Raise if the share of shots ``kept`` is zero or NaN."""
        if np.all(kept > 0):
            return
        chance = self.a / self.dilution
        raise PostSelectionError(
            f"None of the {shots} shots survived post-selection with K = 0, so p1 is undefined or "
            f"1, and L cannot be estimated. A shot survives so with probability {chance:.2g}: at "
            f"least {math.ceil(20 / chance)} shots are needed, and about "
            f"{math.ceil(100 * max(self.dilution / 0.4, 1 / chance))} for L to within 10%. "
            'circuit="direct" needs no post-selection.'
        )
