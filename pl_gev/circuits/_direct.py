"""Loading the matrices into a state, and the direct circuit, which needs little more."""

from collections.abc import Hashable, Sequence
from typing import Any

import pennylane as qp

from pl_gev._base.gate import Gate
from pl_gev._problems.encoding import Encoding
from pl_gev._problems.setup import Setup
from pl_gev.circuits import _unitaries
from pl_gev.circuits._arguments import setup_for
from pl_gev.circuits._registers import Registers


def encode(problem: Encoding, registers: Registers) -> None:
    """Prepare ``Σ (a_ij |0>_L + b_ij |1>_L) |i>_R |j>_C``, where any ancillas are 0."""
    wires = registers.L + registers.R + registers.C
    if problem._gates is None:
        qp.StatePrep(problem.matrices.ravel(), wires=wires)
    else:
        operations(problem._gates, wires + registers.ancillas)


def operations(gates: Sequence[Gate], wires: Sequence[Hashable]) -> list[Any]:
    return [
        getattr(qp, name)(*[angle] * (angle is not None), wires=[wires[j] for j in qubits])
        for name, qubits, angle, _ in gates
    ]


def direct_circuit(
    params: Any, problem: Encoding | Setup, registers: Registers, *, ansatz: Any = None
) -> None:
    """Prepare ``Σ (T_ij |0>_L + S_ij |1>_L) |i>_R |j>_C``. Then L = P(row > column)."""
    setup = setup_for(problem, params, ansatz)
    # A transpose is the inverse of the conjugate.
    left, right = _unitaries.sides(params, registers, setup.ansatz, conjugate=True)
    encode(setup.encoding, registers)
    _unitaries.inverse(left, registers.R)
    _unitaries.inverse(right, registers.C)
