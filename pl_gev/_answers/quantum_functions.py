"""A result's unitaries and eigenvectors as gates: the trained ones, where those will do."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import pennylane as qp
import scipy.linalg

from pl_gev._answers.trained_columns import TrainedColumns
from pl_gev._base.arrays import dagger, norm, qubits_for
from pl_gev._closed_forms import closed_form
from pl_gev._problems.setup import Setup
from pl_gev._problems.stage import Stage
from pl_gev.circuits import _unitaries
from pl_gev.circuits._registers import Register, Registers

QuantumFunction = Callable[..., None]
_SAME = 1e-12


def trained(stage: Stage, which: str, default: Register | None = None) -> QuantumFunction:
    def apply(wires: Any = None) -> None:
        on = _wires(wires, default, stage.qubits)
        # Q is the conjugate of U(α), and Z is U(β).
        sides = _unitaries.sides(
            stage.params, Registers((), on, on), Setup.of(stage).ansatz, which == "Q"
        )
        _unitaries.forward(sides["QZ".index(which)], on)

    return apply


def basis(
    columns: np.ndarray, stage: Stage, which: str, default: Register | None
) -> QuantumFunction:
    """A unitary that begins with these columns."""
    padded = _padded(columns)
    own = _trained_columns(stage, which, padded)
    if own is not None and norm(own - padded) < _SAME:
        return trained(stage, which, default)
    matrix = np.linalg.qr(padded, mode="complete")[0]
    matrix[:, : padded.shape[1]] = padded

    def apply(wires: Any = None) -> None:
        qp.QubitUnitary(matrix, _wires(wires, default, qubits_for(len(matrix))))

    return apply


def state(vector: np.ndarray, stage: Stage, default: Register | None) -> QuantumFunction:
    padded = _padded(vector[:, None])
    own = _trained_columns(stage, "Z", padded)
    overlap = 0 if own is None else (dagger(own) @ padded).item()

    def prepare(wires: Any = None) -> None:
        on = _wires(wires, default, qubits_for(len(padded)))
        if own is not None and norm(own * overlap - padded) < _SAME:
            trained(stage, "Z")(on)
            qp.GlobalPhase(-np.angle(overlap))
        else:
            qp.StatePrep(padded.ravel(), on)

    return prepare


def turned(stage: Stage, rotation: np.ndarray, default: Register | None) -> QuantumFunction:
    """The trained gates, with their first columns combined by the unitary ``rotation``."""
    unused = 2 ** qubits_for(len(rotation)) - len(rotation)

    def apply(wires: Any = None) -> None:
        on = _wires(wires, default, stage.qubits)
        if not np.array_equal(rotation, np.eye(len(rotation))):
            matrix = scipy.linalg.block_diag(rotation, np.eye(unused))
            qp.QubitUnitary(matrix, on[-qubits_for(len(rotation)) :])
        trained(stage, "Z")(on)

    return apply


def combined(
    stage: Stage, columns: TrainedColumns, index: int, left: bool, default: Register | None
) -> QuantumFunction:
    """An eigenvector, as a combination of the first columns of the trained gates."""
    amplitudes = (columns.left_combinations() if left else columns.right)[:, index]
    params, conjugate = (columns.left_params, columns.conjugate) if left else (stage.params, False)

    def prepare(wires: Any = None) -> None:
        on = _wires(wires, default, stage.qubits)
        if amplitudes[1:].any():
            qp.StatePrep(_padded(amplitudes[:, None]).ravel(), on[-qubits_for(len(amplitudes)) :])
        elif amplitudes[0] != 1:
            qp.GlobalPhase(-np.angle(amplitudes[0]))
        sides = _unitaries.sides(params, Registers((), on, on), Setup.of(stage).ansatz, conjugate)
        _unitaries.forward(sides[1], on)

    return prepare


def _padded(columns: np.ndarray) -> np.ndarray:
    return np.pad(columns, ((0, 2 ** qubits_for(len(columns)) - len(columns)), (0, 0)))


def _trained_columns(stage: Stage, which: str, like: np.ndarray) -> np.ndarray | None:
    if 2**stage.qubits != len(like) or stage._pauli_sums:
        return None
    columns = closed_form(Setup.of(stage)).columns(stage.params, like.shape[1])
    return stage._kind.schur_vectors(columns)["QZ".index(which)]


def _wires(wires: Any, default: Register | None, count: int) -> tuple[Hashable, ...]:
    chosen = tuple(qp.wires.Wires((default or range(count)) if wires is None else wires))
    if len(chosen) != count:
        raise ValueError(f"This acts on {count} wires, but {len(chosen)} were given.")
    return chosen
