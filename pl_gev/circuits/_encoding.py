"""Loading the matrices into a quantum state."""

from collections.abc import Hashable, Sequence
from typing import Any

import pennylane as qp

from pl_gev._base.gate import Gate
from pl_gev._problems.encoding import Encoding
from pl_gev.circuits._registers import Registers


def encode(problem: Encoding, registers: Registers) -> None:
    """Prepare ``Σ (a_ij |0>_L + b_ij |1>_L) |i>_R |j>_C``."""
    wires = registers.L + registers.R + registers.C
    if problem._gates is None:
        qp.StatePrep(problem.matrices.ravel(), wires=wires)
    else:
        operations(problem._gates, wires)


def operations(gates: Sequence[Gate], wires: Sequence[Hashable]) -> list[Any]:
    return [
        getattr(qp, name)(*[angle] * (angle is not None), wires=[wires[j] for j in qubits])
        for name, qubits, angle, _ in gates
    ]
