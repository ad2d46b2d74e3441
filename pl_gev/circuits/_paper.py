"""The paper's circuit, one function for each of its operators W0 to W6."""

from typing import Any

import pennylane as qp

from pl_gev._base.checks import check_choice
from pl_gev._base.choices import CONTROLS, MARKINGS
from pl_gev._problems.encoding import Encoding
from pl_gev._problems.marks import FIRST_COLUMN, TRIANGLE, Marks
from pl_gev._problems.setup import Setup
from pl_gev.circuits import _marking, _unitaries
from pl_gev.circuits._arguments import setup_for, unitary_for
from pl_gev.circuits._direct import encode
from pl_gev.circuits._registers import Registers


def paper_circuit(
    params: Any,
    problem: Encoding | Setup,
    registers: Registers,
    *,
    controls: str = "native",
    marking: str = "paper",
    ansatz: Any = None,
) -> None:
    """Everything before the measurement. Then P(B=1, K=1) / P(B=1, K=0) = L / a."""
    setup = setup_for(problem, params, ansatz)
    encode(setup.encoding, registers)
    w0(registers)
    select_reference(setup.encoding, registers)
    w1(registers)
    w2(params, registers, controls=controls, ansatz=setup.ansatz)
    w3(registers)
    w4(registers)
    w5(registers, marking=marking, _marks=setup.marks)
    w6(registers)


def w0(registers: Registers) -> None:
    """Put χ, ψ and K in uniform superposition."""
    for wire in (*registers.chi, *registers.psi, registers.K):
        qp.Hadamard([wire])


def select_reference(problem: Encoding, registers: Registers) -> None:
    """Where K = 0, move ``problem.reference`` to the top left. No gates if it is there already."""
    row, column = problem.reference
    for wire, bit in (_marking.bits(registers.R, row) | _marking.bits(registers.C, column)).items():
        if bit:
            _marking.flip_where({registers.K: 0}, wire)


def w1(registers: Registers) -> None:
    """Where K = 1, copy χ to χ̃ and ψ to ψ̃."""
    r = registers
    for source, copy in zip(r.chi + r.psi, r.chi_tilde + r.psi_tilde, strict=True):
        qp.Toffoli([r.K, source, copy])


def w2(params: Any, registers: Registers, *, controls: str = "native", ansatz: Any = None) -> None:
    """Where K = 1, apply U(α) to χ and U(β) to ψ.

    ``controls`` is "native" for CRY and CRZ gates, or "half-angle" for the paper's form.
    ``ansatz`` is as for :class:`pl_gev.Loss`; by default the built-in one that fits ``params``.
    """
    half_angle = check_choice("controls", controls, CONTROLS) == "half-angle"
    alpha, beta = _unitaries.sides(params, registers, unitary_for(params, registers, ansatz))
    _unitaries.controlled(alpha, registers.chi, registers.K, half_angle)
    _unitaries.controlled(beta, registers.psi, registers.K, half_angle)


def w3(registers: Registers) -> None:
    """Where K = 1, add χ to R and ψ to C, so that matching indices leave R = C = 0."""
    r = registers
    for index, entry in zip(r.chi + r.psi, r.R + r.C, strict=True):
        qp.Toffoli([r.K, index, entry])


def w4(registers: Registers) -> None:
    """Sum over the matched indices, which completes the products U(α)ᵀ A U(β)."""
    for wire in registers.chi + registers.psi:
        qp.Hadamard([wire])


def w5(
    registers: Registers,
    *,
    marking: str = "paper",
    first_column: bool = False,
    _marks: Marks = TRIANGLE,
) -> None:
    """Flip B̃ on the entries below the diagonal (K = 1), and on the reference entry (K = 0).

    ``marking`` is "paper" for one gate per entry, or "comparator" for O(log N) gates.
    ``first_column`` marks only the entries of column 0, as a deflation stage does.
    """
    marks = FIRST_COLUMN if first_column else _marks
    if check_choice("marking", marking, MARKINGS) == "paper":
        _marking.mark_each_entry(registers, marks)
    else:
        _marking.mark_by_comparison(registers, marks)
    # The paper's projector leaves this term out; without it p1 is always 1.
    _marking.mark_entry(registers, 0, 0, branch=0)


def w6(registers: Registers) -> None:
    """Flip B on the marked terms with R = C = χ = ψ = 0. All the rest is garbage."""
    r = registers
    useful = _marking.bits(r.R + r.C + r.chi + r.psi, 0) | {r.B_tilde: 1}
    _marking.flip_where(useful, r.B, idle=(*r.chi_tilde, *r.psi_tilde, r.K))
