"""An eigenproblem as a quantum state: validated, padded to 2**n and normalised."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from pl_gev._base.checks import largest_size
from pl_gev._base.gate import Gate
from pl_gev._problems.circuit_encoding import CircuitEncoding
from pl_gev._problems.encoding import Encoding, as_amplitudes
from pl_gev._problems.inputs import Inputs
from pl_gev._problems.kinds import Kind
from pl_gev._problems.operators import Terms
from pl_gev._problems.padding import pad_with_distant_eigenvalue
from pl_gev._problems.pauli_encoding import PauliEncoding


class _DenseEncoding(Encoding):
    def __init__(self, given: np.ndarray) -> None:
        self.size = given.shape[-1]
        self.matrices, self.scale = as_amplitudes(pad_with_distant_eigenvalue(given))


class Problem(Encoding):
    """The eigenproblem ``A x = λ x``, or ``A x = λ B x`` if ``B`` is given.

    ``A`` and ``B`` are square array-likes, SciPy sparse matrices, PennyLane operators, quantum
    functions, tapes or a :class:`BlockEncoding`, and are never modified. The matrix of Pauli sums,
    or of one circuit, is formed only if an attribute below needs it.
    Bad input raises ``ValueError``.

    Args:
        wire_order: for operators, the wire of each bit of an index, the most significant first.
            By default their wires are sorted, or taken as they first appear if they do not sort.

    Attributes:
        wire_order: that order, or None for matrices.
        size: the input's number of rows.

    >>> problem = Problem([[0, 3], [4, 0]])
    >>> problem.scale, problem.reference
    (5.0, (1, 0))
    """

    def __init__(self, A: Any, B: Any = None, wire_order: Any = None) -> None:
        self._inputs = inputs = Inputs(A, B, wire_order)
        self.wire_order = order = inputs.wire_order
        self._encoding: PauliEncoding | CircuitEncoding | _DenseEncoding
        if inputs.by_own_gates:
            self._encoding = inputs.by_own_gates
        elif order and inputs.pauli_sums:
            self._encoding = PauliEncoding(inputs.pauli_sums, len(order))
        else:
            self._encoding = _DenseEncoding(self._given)
        if not inputs.operators:  # the user's own arrays may be huge, or impossible to pickle
            self._inputs = Inputs(*self._given)
        self.size = self._encoding.size

    @property
    def scale(self) -> float:
        """The joint Frobenius norm of the padded matrices."""
        return self._encoding.scale

    @property
    def A(self) -> np.ndarray:
        """A read-only complex copy of the input."""
        return self._given[0]

    @property
    def B(self) -> np.ndarray | None:
        """The same for B, or None for one matrix."""
        return None if self._kind.tied else self._given[1]

    @property
    def matrices(self) -> np.ndarray:  # type: ignore[override]
        """A (and B) padded to 2**n rows and divided by ``scale``."""
        return self._encoding.matrices

    @property
    def qubits(self) -> int:
        """n, the number of qubits that index a row or a column."""
        return self._encoding.qubits

    @cached_property
    def reference(self) -> tuple[int, int]:
        """The entry against which the paper's circuit weighs the loss."""
        return self._encoding.reference

    @property
    def _reference_weight(self) -> float:
        return self._encoding._reference_weight

    @property
    def _kind(self) -> Kind:
        return self._encoding._kind

    @property
    def _gates(self) -> Sequence[Gate] | None:
        return self._encoding._gates

    @property
    def _scales(self) -> float:
        return self.scale

    @property
    def _pauli_sums(self) -> list[Terms] | None:
        return self._inputs.pauli_sums

    @property
    def _ancillas(self) -> int:
        return self._encoding._ancillas

    @property
    def _success(self) -> float:
        return self._encoding._success

    @cached_property
    def _given(self) -> np.ndarray:
        return self._inputs.stack(largest_size())

    @property
    def _operands(self) -> list[Any]:
        """A and B for solve(): operators stay operators."""
        return list(self._inputs.given.values())

    def __repr__(self) -> str:
        wires = "" if self.wire_order is None else f", on {self.qubits} wires"
        return f"<Problem: {self._kind.name}, {self.size} x {self.size}{wires}>"
