"""A trained circuit as OpenQASM 2.0."""

from collections.abc import Iterator
from dataclasses import fields

from pl_gev._answers.result import Result
from pl_gev._base.checks import check_count
from pl_gev._base.gate import Gate
from pl_gev._devices.decomposition import ELEMENTARY, elementary_gates
from pl_gev._loss_circuits import make_circuit
from pl_gev._problems.setup import Setup
from pl_gev._problems.stage import Stage
from pl_gev.circuits import Registers


def to_openqasm(
    result: Result,
    stage: int | None = None,
    *,
    circuit: str | None = None,
    controls: str = "native",
    marking: str = "paper",
) -> str:
    """The OpenQASM 2.0 program that measures the loss of a result at its trained angles.

    Its gates are cx, h, x, t, tdg, rx, ry and rz, with angles in full precision. Its opening
    comments say which qubits hold which register, and how the measured bits give the loss.

    Args:
        result: what :func:`solve` returned.
        stage: an index into ``result.stages``; needed only if there are several.
        circuit: "paper" or "direct", which share their angles. None is ``result.circuit``. The
            program for "expval" prepares the state, and leaves the Pauli words to you.
        controls, marking: as for :class:`Loss`.

    >>> import pl_gev
    >>> result = pl_gev.solve([[1, 2], [3, 4]], device="model", circuit="direct", seed=0)
    >>> to_openqasm(result).splitlines()[-2:]
    ['measure q[0] -> row[0];', 'measure q[1] -> column[0];']
    """
    chosen = _choose_stage(result, stage)
    name = result.circuit if circuit is None else circuit
    built = make_circuit(name, Setup.of(chosen), controls=controls, marking=marking)
    built = built.placed_on(range(built.width))
    registers, measured = built.registers, built.measured
    lines = [
        "OPENQASM 2.0;",
        'include "qelib1.inc";',
        f"// pl_gev, {name} circuit: loss = {built.formula}",
        "// Registers, most significant qubit first:",
        *_legend(registers),
        f"qreg q[{len(registers.wires)}];",
        *(f"creg {name}[{len(qubits)}];" for name, qubits in measured.items()),
        *map(_statement, elementary_gates(built.gates, chosen.params)),
        # OpenQASM reads bit 0 as the least significant, so each creg's value is the index itself.
        *(
            f"measure q[{qubit}] -> {name}[{bit}];"
            for name, qubits in measured.items()
            for bit, qubit in enumerate(reversed(qubits))
        ),
    ]
    return "\n".join(lines) + "\n"


def _choose_stage(result: Result, index: int | None) -> Stage:
    if not isinstance(result, Result):
        raise ValueError(
            f"result must be what pl_gev.solve returned, not {type(result).__name__}; "
            "for one of its stages, call to_openqasm(result, stage=INDEX)."
        )
    last = len(result.stages) - 1
    if index is None and last == 0:
        return result.stages[0]
    if index is None or check_count("stage", index, minimum=0) > last:
        raise ValueError(
            f"This result has one circuit for each of its stages, 0 to {last}; "
            f"choose one with stage=INDEX (got {index!r})."
        )
    return result.stages[int(index)]


def _legend(registers: Registers) -> Iterator[str]:
    for field in fields(registers):
        part = getattr(registers, field.name)
        if part not in (None, ()):
            qubits = part if isinstance(part, tuple) else (part,)
            yield f"//   {field.name}: " + " ".join(f"q[{qubit}]" for qubit in qubits)


def _statement(gate: Gate) -> str:
    # 17 digits give the same float back, and the standard wants a decimal point in every real.
    angle = "" if gate.angle is None else f"({gate.angle:.16e})"
    qubits = ",".join(f"q[{qubit}]" for qubit in gate.qubits)
    return f"{ELEMENTARY[gate.name]}{angle} {qubits};"
