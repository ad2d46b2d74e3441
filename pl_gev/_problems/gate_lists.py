"""A matrix that is given as a circuit, read into plain gates."""

import functools
import inspect
import sys
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pl_gev._ansatz.recorded import Recorded
from pl_gev._ansatz.sweeps import Sweep
from pl_gev._base.checks import check_not_traced
from pl_gev._base.conversions import as_number
from pl_gev._base.gate import Gate

Wires = tuple[Hashable, ...]


class GateList(NamedTuple):
    """``scale`` times the block of these gates' unitary in which the ancillas are 0."""

    #: Their ``qubits`` are places among ``wires + ancillas``.
    gates: tuple[Gate, ...]
    wires: Wires
    ancillas: Wires = ()
    scale: complex = 1.0
    #: If it is known: the mean squared length of the block's columns, without ``scale``.
    weight: float | None = 1.0

    def on(self, order: Wires) -> "GateList":
        """With these wires, which include its own, in this order."""
        if shared := {*order} & {*self.ancillas}:
            raise ValueError(
                f"The wire {shared.pop()!r} is an ancilla, so it cannot index a matrix."
            )
        places = [*map((order + self.ancillas).index, self.wires + self.ancillas)]
        moved = (g._replace(qubits=tuple(places[qubit] for qubit in g.qubits)) for g in self.gates)
        return self._replace(gates=tuple(moved), wires=order)

    def columns(self, which: np.ndarray) -> np.ndarray:
        """Some columns of the block, without ``scale``."""
        listing = [[gate.name, gate.qubits, None, gate.angle] for gate in self.gates]
        unitary = Recorded(len(self.wires + self.ancillas), (0,), listing, [], [])
        start = np.zeros((2**unitary.qubits, len(which)))
        start[which << len(self.ancillas), range(len(which))] = 1
        return Sweep.of(unitary, np.zeros(0)).apply(start)[:: 2 ** len(self.ancillas)]


@dataclass(frozen=True, eq=False)
class BlockEncoding:
    """``scale`` times the block of a unitary in which ``ancillas`` are 0, before and after.

    It goes wherever a matrix does. Circuits apply the unitary's own gates, and keep the shots in
    which the ancillas read 0.

    >>> import pennylane as qp, pl_gev
    >>> encoded = qp.PrepSelPrep(3 * qp.X(0) + 4 * qp.Z(0), control=["a"])
    >>> values = pl_gev.eigvals(BlockEncoding(encoded, ancillas=["a"], scale=7))
    >>> np.sort(values.real).round(9).tolist()
    [-5.0, 5.0]
    """

    #: ``qp.PrepSelPrep``, ``qp.BlockEncode``, ``qp.FABLE`` or any other unitary operator, a quantum
    #: function with no arguments, or a tape.
    operation: Any
    #: The wires that are projected on 0. The other wires index the block.
    ancillas: Any
    #: The factor by which the encoding has shrunk the matrix.
    scale: complex = 1.0

    def __post_init__(self) -> None:
        import pennylane as qp

        if not is_function_or_tape(self.operation) and not isinstance(
            self.operation, qp.operation.Operator
        ):
            raise ValueError(
                "operation must be a unitary PennyLane operator, a quantum function or a tape; got "
                f"{type(self.operation).__name__}. For a matrix, use qp.BlockEncode."
            )
        whole, scale = read_gates("The operation", self.operation), as_number(self.scale)
        if scale is None or not 0 < abs(scale) < np.inf:
            raise ValueError(f"scale must be a finite number other than 0; got {self.scale!r}.")
        ancillas = tuple(qp.wires.Wires(self.ancillas))
        wires = tuple(wire for wire in whole.wires if wire not in ancillas)
        if missing := [wire for wire in ancillas if wire not in whole.wires]:
            raise ValueError(
                f"The ancilla {missing[0]!r} is not among the operation's wires "
                f"{list(whole.wires)}; name only wires that it acts on."
            )
        if not wires:
            raise ValueError("All of the operation's wires are ancillas; leave some for the block.")
        weight = self._known_weight(ancillas)
        block = GateList(whole.on(wires + ancillas).gates, wires, ancillas, scale, weight)
        object.__setattr__(self, "_block", block)

    def _known_weight(self, ancillas: Wires) -> float | None:
        """That of a sum of Pauli words follows from its coefficients."""
        operation = self.operation
        if not ancillas:
            return 1.0
        if getattr(operation, "name", "") != "PrepSelPrep" or {*operation.control} != {*ancillas}:
            return None
        (coefficients, unitaries), words = operation.lcu.terms(), operation.lcu.pauli_rep
        if words is None or any(len(unitary.pauli_rep) > 1 for unitary in unitaries):
            return None
        return float(np.sum(np.abs([*words.values()]) ** 2) / np.sum(np.abs(coefficients)) ** 2)


def is_function_or_tape(value: Any) -> bool:
    qp = sys.modules.get("pennylane")
    if inspect.isfunction(value) or inspect.ismethod(value) or isinstance(value, functools.partial):
        return True
    return qp is not None and isinstance(value, qp.tape.QuantumScript | qp.QNode)


def read_gates(name: str, circuit: Any) -> GateList:
    """From an operator, a quantum function or a tape. It raises if they are not unitary gates."""
    import pennylane as qp

    from pl_gev._ansatz.tracing import NotUnitary, fixed_gates

    with qp.QueuingManager.stop_recording():
        tape = circuit
        if isinstance(circuit, qp.operation.Operator):
            tape = qp.tape.QuantumScript([circuit])
        elif not isinstance(circuit, qp.tape.QuantumScript):
            tape = _recorded(
                name, getattr(circuit, "func", None) if isinstance(circuit, qp.QNode) else circuit
            )
        check_not_traced(name, tape.operations)
        if not tape.wires:
            raise ValueError(
                f"{name} is a circuit with no gates; queue some, on at least one wire."
            )
        try:
            return GateList(fixed_gates([*tape], list(tape.wires)), tuple(tape.wires))
        except NotUnitary as found:
            raise NotUnitary(
                f"{name} holds {found}, so it is no unitary circuit. Give the gates alone, with no "
                "measurement, state preparation or noise."
            ) from None


def _recorded(name: str, function: Any) -> Any:
    import pennylane as qp

    try:
        inspect.signature(function).bind()
    except TypeError as error:
        raise ValueError(
            f"{name} is a function that needs arguments ({error}). Fix them first, as in "
            "functools.partial(function, ...) or lambda: function(...)."
        ) from None
    return qp.tape.make_qscript(function)()
