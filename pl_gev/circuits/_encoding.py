"""Loading the matrices into a quantum state."""

from __future__ import annotations

import pennylane as qp

from pl_gev._problem import Encoding
from pl_gev.circuits._registers import Registers


def encode(problem: Encoding, registers: Registers) -> None:
    """Prepare Σ (a_ij |0>_L + b_ij |1>_L) |i>_R |j>_C."""
    qp.StatePrep(problem.matrices.ravel(), wires=registers.L + registers.R + registers.C)
