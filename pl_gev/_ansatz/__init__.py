"""The two trainable unitaries: their gates, and the same in closed form."""

from pl_gev._ansatz.base import Ansatz, Cnot, Linearization, Rotations
from pl_gev._ansatz.column import ColumnAnsatz
from pl_gev._ansatz.layered import LayeredAnsatz, default_layers

__all__ = [
    "Ansatz",
    "Cnot",
    "ColumnAnsatz",
    "LayeredAnsatz",
    "Linearization",
    "Rotations",
    "ansatz_for_shape",
    "default_layers",
]


def ansatz_for_shape(shape: tuple[int, ...], size: int | None = None) -> Ansatz:
    """The ansatz whose angles have this shape. ``size`` is a deflation stage's, unpadded."""
    if len(shape) == 4 and shape[0] in (1, 2) and shape[3] == 3:
        return LayeredAnsatz(qubits=shape[2], layers=shape[1])
    if len(shape) == 3 and shape[0] in (1, 2) and shape[1] == 2 and (shape[2] + 1).bit_count() == 1:
        return ColumnAnsatz(size or shape[2] + 1)
    raise ValueError(
        f"params has shape {shape}; expected (2, layers, qubits, 3) for a pencil, "
        "(1, layers, qubits, 3) for one matrix, or the params of a deflation stage."
    )
