"""Matrices as Pauli sums: read as states, Pauli words are the Bell basis.

Write a word as i**y X**x Z**z, for bit masks x and z. A Hadamard on each qubit of C and a CNOT from
it to its partner in R take |x>|z> to the entries of X**x Z**z, with the row in R and the column
in C. So a sum of words needs only a state with one amplitude for each.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from pl_gev._base.arrays import walsh_transform
from pl_gev._base.gate import Gate
from pl_gev._preparation.sparse import sparse_gates


def pauli_gates(
    x: Sequence[int], z: Sequence[int], label: Sequence[int] | None, amplitudes: ArrayLike, n: int
) -> Sequence[Gate]:
    """Gates on (L,) R, C that prepare the entries of the sum of amplitudes[k] X**x[k] Z**z[k].

    The masks have n bits, the first qubit's highest. ``label[k]`` is 0 for a term of A and 1 for
    one of B; with None there is no qubit L.
    """
    words = zip([0] * len(x) if label is None else label, x, z, strict=True)
    indices = [(matrix << n | flips) << n | signs for matrix, flips, signs in words]
    qubits = 2 * n + (label is not None)
    return (*sparse_gates(indices, amplitudes, qubits), *bell_gates(qubits))


def bell_gates(qubits: int) -> list[Gate]:
    """The gates that turn Pauli coefficients into entries."""
    n = qubits // 2
    return [
        gate
        for column in range(qubits - n, qubits)
        for gate in (Gate("Hadamard", (column,)), Gate("CNOT", (column, column - n)))
    ]


def pauli_amplitudes(matrices: np.ndarray) -> np.ndarray:
    """The state that `bell_gates` turns into this stack of matrices, by a fast Walsh transform."""
    size = matrices.shape[-1]
    index = np.arange(size)
    return walsh_transform(matrices[:, index[:, None] ^ index, index]).ravel() / np.sqrt(size)
