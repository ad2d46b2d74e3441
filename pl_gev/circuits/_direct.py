"""The direct circuit: the same loss with no controlled ansatz and no post-selection."""

from __future__ import annotations

from typing import Any

from pl_gev._problem import Encoding
from pl_gev.circuits import _unitaries
from pl_gev.circuits._encoding import encode
from pl_gev.circuits._registers import Registers


def direct_circuit(params: Any, problem: Encoding, registers: Registers) -> None:
    """Prepare Σ (T_ij |0>_L + S_ij |1>_L) |i>_R |j>_C. Then L = P(row > column)."""
    ansatz, alpha, beta = _unitaries.split(params, registers)
    encode(problem, registers)
    _unitaries.transposed(ansatz, alpha, registers.R)
    _unitaries.transposed(ansatz, beta, registers.C)
