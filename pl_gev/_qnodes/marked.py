"""The direct circuit's observable: the projector onto the marked entries.

A sum of Pauli words would lose a small loss to cancellation, and ``qp.Hermitian`` needs a
4**n x 4**n matrix. These hold the rule alone, and form its diagonal when a device asks for it.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pennylane as qp
import scipy.sparse
from pennylane.devices.qubit.apply_operation import apply_operation
from pennylane.ops.functions import bind_new_parameters

from pl_gev._problems.marks import Marks

_MOST_WIRES_FOR_A_MATRIX = 12


class _FromMarks(qp.operation.Operator):
    """Devices know an observable by its base class, whose array these do without."""

    num_params = 0
    ndim_params = ()

    def __new__(cls, *_: Any, **__: Any) -> Any:
        return object.__new__(cls)

    def _hold(self, wires: Any, **hyperparameters: Any) -> None:
        self.hyperparameters.update(hyperparameters)
        qp.operation.Operator.__init__(self, wires=wires)

    def label(self, decimals: Any = None, base_label: str | None = None, cache: Any = None) -> str:
        return base_label or self.hyperparameters["marks"].condition

    def __repr__(self) -> str:
        return f"Projector({self.label()}, wires={self.wires.tolist()})"


class Marked(_FromMarks, qp.Projector):
    """On the wires of the row, and then those of the column."""

    def __init__(self, marks: Marks, wires: Any) -> None:
        self._hold(wires, marks=marks)

    def eigvals(self) -> np.ndarray:
        return _diagonal(self.hyperparameters["marks"], len(self.wires) // 2)

    def diagonalizing_gates(self) -> list[Any]:
        return []

    def matrix(self, wire_order: Any = None) -> np.ndarray:
        if len(self.wires) > _MOST_WIRES_FOR_A_MATRIX:
            raise ValueError(
                f"The loss's observable on {len(self.wires)} wires is too large for a dense "
                'matrix. For adjoint differentiation, make the Loss with gradient="adjoint"; for '
                'any other gradient, use the "parameter-shift" rule.'
            )
        return qp.math.expand_matrix(np.diag(self.eigvals()), self.wires, wire_order)


class MarkedAmongAll(_FromMarks, qp.SparseHamiltonian):
    """For Lightning's adjoint method, which takes a sparse observable only over all its wires.

    The ``qubits`` wires of the row start at position ``first``, and those of the column follow.
    After them come the ``ancillas``, which must be 0.
    """

    name = "SparseHamiltonian"

    def __init__(
        self, marks: Marks, first: int, qubits: int, wires: Any, ancillas: int = 0
    ) -> None:
        self._hold(wires, marks=marks, first=first, qubits=qubits, ancillas=ancillas)

    def sparse_matrix(self, wire_order: Any = None, format: str = "csr") -> Any:
        matrix = _sparse(*self.hyperparameters.values(), len(self.wires))
        return qp.math.expand_matrix(matrix, self.wires, wire_order).asformat(format)


@lru_cache(maxsize=2)
def _diagonal(marks: Marks, qubits: int) -> np.ndarray:
    return marks.mask(2**qubits).ravel().astype(float)


@lru_cache(maxsize=2)
def _sparse(marks: Marks, first: int, qubits: int, ancillas: int, wires: int) -> Any:
    kept = np.kron(np.tile(_diagonal(marks, qubits), 2**first), np.eye(1, 2**ancillas)[0])
    diagonal = kept.repeat(2**wires // len(kept))
    return scipy.sparse.diags(diagonal, format="csr", dtype=complex)


@bind_new_parameters.register(Marked)
@bind_new_parameters.register(MarkedAmongAll)
def _nothing_to_bind(op: Any, params: Sequence[Any]) -> Any:
    return op


@apply_operation.register(Marked)
def _project(op: Any, state: Any, is_state_batched: bool = False, *_: Any, **__: Any) -> Any:
    """For default.qubit's adjoint method, which would otherwise form the matrix."""
    axes = [wire + is_state_batched for wire in op.wires]
    last = range(-len(axes), 0)
    kept = np.moveaxis(state, axes, last) * op.eigvals().reshape([2] * len(axes))
    return np.moveaxis(kept, last, axes)
