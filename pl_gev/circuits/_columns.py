"""The expectation-value circuit: k columns of the ansatz, each tied to a value of an index."""

from typing import Any

import numpy as np
import pennylane as qp

from pl_gev._ansatz.base import Unitary
from pl_gev._preparation import dense_gates
from pl_gev.circuits import _unitaries
from pl_gev.circuits._direct import operations
from pl_gev.circuits._registers import Register, Registers


def columns_circuit(
    params: Any, ansatz: Unitary, k: int, system: Register, index: Register
) -> None:
    """Prepare ``Σ U|j> |j> / √k`` over j < k, on the system and the index."""
    _entangle(k, system, index)
    _unitaries.forward(_sides(params, ansatz, system)[1], system, with_phase=False)


def two_sided_circuit(
    params: Any, ansatz: Unitary, k: int, system: Register, index: Register, conjugate: bool
) -> None:
    """A Hadamard test, whose control is the last wire of ``index``.

    Where that is 0 the system gets the columns for ``params[0]``, and where it is 1 those for
    ``params[1]``, or their conjugates.
    """
    right, left = _sides(params, ansatz, system)[0], _sides(params, ansatz, system, conjugate)[1]
    _entangle(k, system, index[:-1])
    qp.Hadamard(index[-1])
    _unitaries.either(right, left, system, index[-1])


def _entangle(k: int, system: Register, index: Register) -> None:
    if k == 2 ** len(index):
        for wire in index:
            qp.Hadamard(wire)
    else:
        operations(dense_gates(np.arange(2 ** len(index)) < k), index)
    for control, target in zip(index[::-1], system[::-1], strict=False):
        qp.CNOT([control, target])


def _sides(
    params: Any, ansatz: Unitary, wires: Register, conjugate: bool = False
) -> list[_unitaries.Side]:
    return _unitaries.sides(params, Registers((), wires, ()), ansatz, conjugate)
