"""The ansatz as PennyLane gates: transposed, or under a control qubit."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import pennylane as qp

from pl_gev._ansatz import Ansatz, Cnot, ansatz_for_shape
from pl_gev._kinds import kind_of
from pl_gev.circuits._registers import Register, Registers

_ROTATION = {"Y": qp.RY, "Z": qp.RZ}
_CONTROLLED_ROTATION = {"Y": qp.CRY, "Z": qp.CRZ}


def split(params: Any, registers: Registers) -> tuple[Ansatz, Any, Any]:
    """The ansatz, with the flat angles of U(α) and of U(β). For one matrix, U(α) is U(β)*."""
    shape = tuple(qp.math.shape(params))
    ansatz = ansatz_for_shape(shape)
    if ansatz.qubits != len(registers.R):
        raise ValueError(
            f"params of shape {shape} are for {ansatz.qubits} qubits per register, "
            f"but the problem has {len(registers.R)}; use angles of the loss's shape."
        )
    flat = qp.math.reshape(params, (shape[0], -1))
    signs = kind_of(shape[0]).left_signs(ansatz.conjugation).ravel()
    return ansatz, flat[0] * qp.math.convert_like(signs, flat), flat[-1]


def transposed(ansatz: Ansatz, angles: Any, wires: Register) -> None:
    """Uᵀ: the gates in reverse order, of which only RY is not symmetric."""
    for gate in reversed(ansatz.gates):
        if isinstance(gate, Cnot):
            qp.CNOT([wires[gate.control], wires[gate.target]])
            continue
        for axis, index in reversed(gate.turns):
            _ROTATION[axis](-angles[index] if axis == "Y" else angles[index], [wires[gate.qubit]])


def controlled(
    ansatz: Ansatz, angles: Any, wires: Register, control: Hashable, half_angle: bool
) -> None:
    """U where ``control`` is 1, and the identity where it is 0."""
    for gate in ansatz.gates:
        if isinstance(gate, Cnot):
            qp.Toffoli([control, wires[gate.control], wires[gate.target]])
        elif half_angle:
            _half_angle_rotations(gate.turns, angles, control, wires[gate.qubit])
        else:
            for axis, index in gate.turns:
                _CONTROLLED_ROTATION[axis](angles[index], [control, wires[gate.qubit]])


def _half_angle_rotations(
    turns: tuple[tuple[str, int], ...], angles: Any, control: Hashable, wire: Hashable
) -> None:
    # Where the control is 0, a flip between the halves cancels them and leaves an X. The number
    # of turns is odd, so one more flip cancels those.
    for position, (axis, index) in enumerate(turns):
        _ROTATION[axis](angles[index] / 2, [wire])
        qp.MultiControlledX([control, wire], control_values=[0])
        _ROTATION[axis](angles[index] / 2, [wire])
        if position == 0:
            qp.MultiControlledX([control, wire], control_values=[0])
