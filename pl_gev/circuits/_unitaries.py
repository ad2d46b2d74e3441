"""An ansatz as PennyLane gates: transposed, or under a control qubit."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import pennylane as qp

from pl_gev._ansatz.base import Unitary
from pl_gev._base.gate import Gate
from pl_gev.circuits._registers import Register, Registers

_CONTROLLED = {"RX": qp.CRX, "RY": qp.CRY, "RZ": qp.CRZ, "CNOT": qp.Toffoli}


class Side(NamedTuple):
    """One unitary: its gates, and their angles by place, each a number or a batch of them."""

    gates: tuple[Gate, ...]
    angles: Any


def sides(
    params: Any, registers: Registers, ansatz: Unitary, conjugate: bool = False
) -> list[Side]:
    """U(α) and U(β), or their conjugates. For one matrix, U(α) is U(β)*."""
    shape = tuple(qp.math.shape(params))
    if ansatz.qubits != len(registers.R):
        raise ValueError(
            f"params of shape {shape} are for {ansatz.qubits} qubits per register, "
            f"but the problem has {len(registers.R)}; use angles of the loss's shape."
        )
    leading = shape[: -len(ansatz.shape)]
    angles = qp.math.reshape(params, (*leading, -1))
    if ansatz.mixing is not None:
        matrix, offsets = (_like(array, angles) for array in ansatz.mixing)
        angles = qp.math.cast_like(angles, matrix) @ matrix + offsets
    found = []
    for side, flip in ((0, conjugate != (leading[-1] == 1)), (-1, conjugate)):
        own = angles[..., side, :]
        own = own * _like(ansatz.conjugation, own) if flip else own
        found.append(Side(ansatz.conjugate_gates if flip else ansatz.gates, qp.math.T(own)))
    return found


def inverse(side: Side, wires: Register) -> None:
    """U†. For the conjugate of U, that is Uᵀ."""
    angles = -side.angles
    for gate in reversed(side.gates):
        _queue(gate._replace(angle=-gate.angle) if gate.angle else gate, angles, wires)


def forward(side: Side, wires: Register, with_phase: bool = True) -> None:
    for gate in side.gates:
        if gate.qubits:
            _queue(gate, side.angles, wires)
        elif with_phase:  # here the phase matters, as the user may put U under a control
            qp.GlobalPhase(*_arguments(gate, side.angles))


def either(off: Side, on: Side, wires: Register, control: Hashable) -> None:
    """One unitary where ``control`` is 0, and another with the same gates where it is 1.

    Only the differences between their angles need the control.
    """
    for gate, other in zip(off.gates, on.gates, strict=True):
        _queue(gate, off.angles, wires)
        if gate.qubits and (gate.parameter is not None or gate.angle != other.angle):
            difference = _arguments(other, on.angles)[0] - _arguments(gate, off.angles)[0]
            qp.ctrl(_queue(Gate(gate.name, gate.qubits, difference), None, wires), control)


def controlled(side: Side, wires: Register, control: Hashable, half_angle: bool) -> None:
    """U where ``control`` is 1, and the identity where it is 0."""
    (gates, angles), done = side, 0
    while done < len(gates):
        gate, count = gates[done], 1
        if half_angle and gate.name in ("RY", "RZ"):
            rot = [(name, gate.qubits) for name in ("RZ", "RY", "RZ")]
            count = 3 if [following[:2] for following in gates[done : done + 3]] == rot else 1
            _half_angle_rotations(gates[done : done + count], angles, wires, control)
        elif gate.name in _CONTROLLED:
            on = [control, *(wires[qubit] for qubit in gate.qubits)]
            _CONTROLLED[gate.name](*_arguments(gate, angles), wires=on)
        elif gate.qubits:
            qp.ctrl(_queue(gate, angles, wires), control)
        done += count


def _like(array: Any, angles: Any) -> Any:
    """A constant in the framework and the precision of ``angles``."""
    if qp.math.get_interface(angles) in ("numpy", "autograd"):
        return array
    return qp.math.cast_like(qp.math.convert_like(array, angles), 1.0 * angles)


def _arguments(gate: Gate, angles: Any) -> tuple[Any, ...]:
    if gate.parameter is not None:
        return (angles[gate.parameter],)
    return () if gate.angle is None else (gate.angle,)


def _queue(gate: Gate, angles: Any, wires: Register) -> Any:
    if not gate.qubits:  # a global phase
        return None
    return getattr(qp, gate.name)(*_arguments(gate, angles), wires=[wires[j] for j in gate.qubits])


def _half_angle_rotations(
    turns: tuple[Gate, ...], angles: Any, wires: Register, control: Hashable
) -> None:
    # Where the control is 0, a flip between the halves cancels them and leaves an X. The number
    # of turns is odd, so one more flip cancels those.
    for position, gate in enumerate(turns):
        rotate, wire = getattr(qp, gate.name), wires[gate.qubits[0]]
        half = _arguments(gate, angles)[0] / 2
        rotate(half, [wire])
        qp.MultiControlledX([control, wire], control_values=[0])
        rotate(half, [wire])
        if position == 0:
            qp.MultiControlledX([control, wire], control_values=[0])
