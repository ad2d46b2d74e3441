"""Decomposing gates: for a device, and into CNOTs and one-qubit gates to count and export."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np
import pennylane as qp

from pl_gev._base.gate import Gate
from pl_gev._preparation import shortest_gates
from pl_gev.circuits._direct import operations

Keep = Callable[[Any], bool]

#: The elementary gates, with their names in OpenQASM's standard library. PhaseShift is RZ times a
#: global phase, which no measurement of the whole circuit can see.
ELEMENTARY = {
    "CNOT": "cx",
    "Hadamard": "h",
    "PauliX": "x",
    "T": "t",
    "Adjoint(T)": "tdg",
    "RX": "rx",
    "RY": "ry",
    "RZ": "rz",
    "PhaseShift": "rz",
}


def decomposed(gate: Any, keep: Keep) -> Iterator[Any]:
    """The gate in terms of those that ``keep`` accepts, up to a global phase."""
    if gate.name == "GlobalPhase":
        return
    if keep(gate):
        yield gate
        return
    if isinstance(gate, qp.StatePrep):
        parts = preparation_gates(gate.data[0], gate.wires)
    else:
        parts = gate.decomposition()
    for part in parts:
        yield from decomposed(part, keep)


def preparation_gates(state: np.ndarray, wires: Sequence[Hashable]) -> list[Any]:
    """Gates that take |0...0> to ``state``, up to a global phase."""
    return operations(shortest_gates(np.asarray(state, dtype=complex)), wires)


def with_preparation_gates(tape: Any) -> Any:
    """The tape, with the StatePrep that opens it replaced by rotations and CNOTs."""
    first, *rest = tape.operations
    if not isinstance(first, qp.StatePrep):
        return tape
    with qp.QueuingManager.stop_recording():
        return tape.copy(operations=[*preparation_gates(first.parameters[0], first.wires), *rest])


def with_own_amplitudes(gates: Sequence[Any], dtype: Any) -> list[Any]:
    """Some builds of Lightning load only an array of their own type that they may write to."""
    first, *rest = gates
    if isinstance(first, qp.StatePrep):
        with qp.QueuingManager.stop_recording():
            first = qp.StatePrep(np.array(first.data[0], dtype=dtype), first.wires)
    return [first, *rest]


def elementary_gates(function: Callable[[Any], None], params: np.ndarray) -> Iterator[Gate]:
    """Those of a quantum function on the wires 0, 1, ..., one by one, as there can be millions."""
    return _elementary(qp.tape.make_qscript(function)(params).operations)


def _elementary(gates: Iterable[Any]) -> Iterator[Gate]:
    for gate in gates:
        for part in decomposed(gate, lambda op: op.name in (*ELEMENTARY, "MultiControlledX")):
            if part.name in ELEMENTARY:
                yield Gate(part.name, tuple(part.wires), float(part.data[0]) if part.data else None)
            else:
                yield from _multi_controlled_x(part)


def _multi_controlled_x(operation: Any) -> Iterator[Gate]:
    """W5 has thousands that differ only in wires and control values, so they share a pattern."""
    conditions = zip(operation.control_wires, operation.control_values, strict=True)
    flips = [Gate("PauliX", (wire,)) for wire, value in conditions if not value]
    wires = [*operation.wires, *operation.work_wires]
    yield from flips
    for name, places, angle, _ in _pattern(len(operation.wires), len(wires)):
        yield Gate(name, tuple([wires[place] for place in places]), angle)
    yield from flips


@cache
def _pattern(active: int, with_borrowed: int) -> tuple[Gate, ...]:
    gate = qp.MultiControlledX(
        range(active), work_wires=range(active, with_borrowed), work_wire_type="borrowed"
    )
    return tuple(_elementary(gate.decomposition()))
