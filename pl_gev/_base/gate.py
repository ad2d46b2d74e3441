"""A gate as plain data, which needs no PennyLane."""

from typing import NamedTuple


class Gate(NamedTuple):
    #: PennyLane's name for it.
    name: str
    #: Its qubits by number, controls first.
    qubits: tuple[int, ...]
    #: A rotation's angle, if that is fixed.
    angle: float | None = None
    #: For a rotation that is trained: its place among the angles of the ansatz's gates.
    parameter: int | None = None
