"""The expectation-value circuit: the operator moves from the state into the measurement."""

import copy
import math
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from pl_gev._ansatz.recorded import Recorded
from pl_gev._ansatz.sweeps import first_columns_of
from pl_gev._loss_circuits.base import Circuit
from pl_gev._loss_circuits.observables import Observables
from pl_gev._loss_circuits.settings import Settings
from pl_gev._problems import pauli_algebra as pauli
from pl_gev._problems.criteria import Criterion, Moment, Reading, Residual
from pl_gev._problems.marks import BelowDiagonal
from pl_gev._problems.operators import Terms
from pl_gev._problems.setup import ColumnsSetup, Setup
from pl_gev.circuits._registers import Register, Registers


def check_pauli_sums(sums: list[Terms] | None) -> list[Terms]:
    if sums is None:
        raise ValueError(
            'circuit="expval" measures Pauli sums, and this problem is a matrix, or zero. Pass '
            'PennyLane operators, as qp.pauli_decompose gives them, or use circuit="direct".'
        )
    return sums


class ExpvalCircuit(Circuit):
    """It prepares k columns on the register R, with their index on C, and measures ``moments``."""

    name = "expval"
    formula = "min |AZ - BZM|^2 over triangular M, from expectation values in this state"

    def __init__(
        self, setup: Setup, wires: Iterable[Hashable] | None = None, **variant: str
    ) -> None:
        sums = check_pauli_sums(setup.encoding._pauli_sums)
        self.k: int = getattr(setup.marks, "columns", None) or 1
        super().__init__(
            ColumnsSetup(setup.encoding, setup.ansatz, BelowDiagonal(self.k)), wires, **variant
        )
        # As on the other circuits, the loss is that of matrices with unit Frobenius norm.
        length = math.hypot(*map(pauli.length, sums))
        self.criterion: Criterion = Residual(sums, 0.5**setup.ansatz.qubits / length / length)
        self.moments: Sequence[Moment] = self.criterion.moments

    def minimising(self, criterion: Criterion) -> Self:
        """The same gates with another loss."""
        circuit = self.measuring(criterion.moments)
        circuit.criterion = criterion
        return circuit

    def measuring(self, moments: Sequence[Moment]) -> Self:
        circuit = copy.copy(self)
        for name in ("observed", "settings", "operators"):
            vars(circuit).pop(name, None)
        circuit.moments = moments
        return circuit

    def placed_on(self, wires: Iterable[Hashable]) -> Self:
        circuit = copy.copy(self)
        vars(circuit).pop("operators", None)
        circuit.registers = self._lay_out(wires)
        return circuit

    def gate_by_gate(self) -> Self:
        """The same gates, each with a weight of its own."""
        circuit, ansatz = copy.copy(self), Recorded.gate_by_gate(self.setup.ansatz)
        circuit.setup = ColumnsSetup(self.setup.encoding, ansatz, self.setup.marks)
        return circuit

    def _lay_out(self, wires: Iterable[Hashable] | None) -> Registers:
        qubits, index = self.setup.ansatz.qubits, int(self._bras.max()).bit_length()
        return Registers((), tuple(range(qubits)), tuple(range(qubits, qubits + index)))._on(wires)

    def gates(self, params: Any) -> None:
        from pl_gev.circuits._columns import columns_circuit

        columns_circuit(params, self.setup.ansatz, self.k, self.registers.R, self.registers.C)

    def columns(self, stack: np.ndarray) -> np.ndarray:
        """For the model: the system's state at each value of the index, for each angle set."""
        return first_columns_of(self.setup.ansatz, stack[:, 0], self.k)

    def sides(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Those of the ``columns`` that stand on the left of a moment, and on its right."""
        return columns[..., self._bras], columns[..., self._kets]

    @property
    def measured(self) -> dict[str, Register]:
        return {}

    @cached_property
    def observed(self) -> Observables:
        return Observables(self.moments, self._bras, self._kets, len(self.registers.C))

    @cached_property
    def settings(self) -> Settings:
        return Settings(self.observed.sums, self.width)

    @cached_property
    def operators(self) -> list[Any]:
        return self.observed.operators(self.registers.wires)

    def rough_gate_count(self) -> int:
        """A simulator takes about as long for a word as for a gate."""
        return len(self.setup.ansatz.gates) + sum(map(len, self.observed.sums))

    def variance(self, loss: Any) -> Any:
        """That of |Az|² in a random state, beside its mean, with one shot for each circuit."""
        squares = np.zeros((len(self.moments), self.k, self.k))
        squares[0] = np.eye(self.k) / self.k
        coefficients = self.observed.coefficients(squares)
        mean = coefficients @ [own.get((0, 0), 0.0) for own in self.observed.sums]
        spreads = self.settings.typical_spreads(coefficients / (mean or 1.0))
        return float(np.sum(spreads**2 / self.settings.repeats(spreads)))

    def qnode(self, device: Any, shots: int | None, method: str, device_vjp: bool = False) -> Any:
        """It returns the expectation value of each of ``operators``."""
        import pennylane as qp

        from pl_gev._qnodes.building import make_qnode

        function = self._quantum_function(method, lambda: tuple(map(qp.expval, self.operators)))
        return make_qnode(device, function, shots, method, device_vjp=device_vjp)

    @property
    def _bras(self) -> np.ndarray:
        return np.arange(self.k)

    @property
    def _kets(self) -> np.ndarray:
        return np.arange(self.k)


class TwoSidedCircuit(ExpvalCircuit):
    """Moments (LY)†(RZ) between two sets of columns. ``params`` holds Z's angles, and then Y's."""

    #: Whether Y is the conjugate of the columns that its angles give.
    conjugate = False

    def gates(self, params: Any) -> None:
        from pl_gev.circuits._columns import two_sided_circuit

        system, index = self.registers.R, self.registers.C
        two_sided_circuit(params, self.setup.ansatz, self.k, system, index, self.conjugate)

    def columns(self, stack: np.ndarray) -> np.ndarray:
        right, left = super().columns(stack[:, :1]), super().columns(stack[:, 1:])
        both = np.stack([right, left.conj() if self.conjugate else left], axis=-1)
        return both.reshape(*right.shape[:-1], -1)

    def rough_gate_count(self) -> int:
        return super().rough_gate_count() + len(self.setup.ansatz.gates)

    @property
    def _bras(self) -> np.ndarray:
        return 2 * np.arange(self.k) + 1

    @property
    def _kets(self) -> np.ndarray:
        return 2 * np.arange(self.k)


def circuit_to_read(setup: Setup, reading: Reading) -> ExpvalCircuit:
    if len(reading.params) == 1:
        return ExpvalCircuit(setup).measuring(reading.moments)
    circuit = TwoSidedCircuit(setup).measuring(reading.moments)
    circuit.conjugate = reading.conjugate
    return circuit
