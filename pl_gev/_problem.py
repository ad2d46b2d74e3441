"""An eigenproblem as a quantum state: validated, padded to 2**n and normalised."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from pl_gev._ansatz import Ansatz, LayeredAnsatz, default_layers
from pl_gev._ansatz.base import qubits_for
from pl_gev._arrays import divide, norm, unit_norms
from pl_gev._checks import check_count, check_matrix
from pl_gev._kinds import Kind, kind_of

# Below this share of the mean weight, the top-left entry would let too few shots through.
_WEAK_REFERENCE = 0.01


class Encoding(ABC):
    """Matrices ready for a circuit: a whole problem, or one stage of a result."""

    #: The amplitudes, with shape (1, N, N) or (2, N, N), N = 2**n, and unit norm.
    matrices: np.ndarray

    @property
    def qubits(self) -> int:
        """n, the number of qubits that index a row or a column."""
        return qubits_for(self.matrices.shape[-1])

    @cached_property
    def reference(self) -> tuple[int, int]:
        """The entry against which the paper's circuit weighs the loss."""
        weights = (np.abs(self.matrices) ** 2).sum(axis=0)
        if weights[0, 0] >= _WEAK_REFERENCE * weights.mean():
            return 0, 0
        return divmod(int(weights.argmax()), len(weights))

    @property
    def _kind(self) -> Kind:
        return kind_of(len(self.matrices))

    @abstractmethod
    def _ansatz(self, layers: int | None) -> Ansatz: ...


class Problem(Encoding):
    """The eigenproblem ``A x = λ x``, or ``A x = λ B x`` if ``B`` is given.

    ``A`` and ``B`` are square array-likes or SciPy sparse matrices, and are never modified.
    Bad input raises ``ValueError``.

    Attributes:
        A, B: read-only complex copies of the input; ``B`` is None for one matrix.
        size: the input's number of rows.
        matrices: A (and B) padded to 2**n rows and divided by ``scale``.
        scale: the joint Frobenius norm of the padded matrices.

    >>> problem = Problem([[0, 3], [4, 0]])
    >>> problem.scale, problem.reference
    (5.0, (1, 0))
    """

    def __init__(self, A: Any, B: Any = None) -> None:
        given = stack_matrices(A, B)
        self.A = given[0]
        self.B = None if B is None else given[1]
        self.size = len(self.A)
        self.matrices, self.scale = _as_amplitudes(_pad_with_distant_eigenvalue(given))

    def _ansatz(self, layers: int | None) -> LayeredAnsatz:
        count = default_layers(self.qubits) if layers is None else check_count("layers", layers)
        return LayeredAnsatz(self.qubits, count)

    def __repr__(self) -> str:
        return f"<Problem: {self._kind.name}, {self.size} x {self.size}>"


def stack_matrices(A: Any, B: Any) -> np.ndarray:
    """Check A and the optional B, and return them as one read-only stack."""
    matrices = [check_matrix("A", A)]
    if B is not None:
        matrices.append(check_matrix("B", B))
    if matrices[0].shape != matrices[-1].shape:
        raise ValueError(
            f"A has shape {matrices[0].shape} and B has shape {matrices[-1].shape}; "
            "their sizes must match."
        )
    stack = np.stack(matrices)
    stack.flags.writeable = False
    return stack


def _pad_with_zeros(matrices: np.ndarray) -> np.ndarray:
    sides, size, _ = matrices.shape
    padded = np.zeros((sides, *[2 ** qubits_for(size)] * 2), dtype=complex)
    padded[:, :size, :size] = matrices
    return padded


def _as_amplitudes(matrices: np.ndarray) -> tuple[np.ndarray, float]:
    """Divide by the joint norm, and return that norm too."""
    scale = norm(matrices)
    if scale == 0:
        # No state has zero norm. Every basis triangularises zero, so any stand-in will do.
        matrices = matrices + np.eye(matrices.shape[-1])
    amplitudes = divide(matrices, scale or norm(matrices))
    amplitudes.flags.writeable = False
    return amplitudes, scale


def as_equal_amplitudes(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give each matrix the same norm and empty padding, and return the scale of each too."""
    units, norms = unit_norms(matrices)
    amplitudes, joint_norm = _as_amplitudes(_pad_with_zeros(units))
    return amplitudes, norms * joint_norm


def _pad_with_distant_eigenvalue(matrices: np.ndarray) -> np.ndarray:
    """Extend the diagonal with a value far from the spectrum.

    Schur vectors then lie wholly inside or wholly outside the padding, so it can be cut off
    again. Zeros would mix with a true eigenvalue 0, and make a pencil singular.
    """
    size, padded = matrices.shape[-1], _pad_with_zeros(matrices)
    if padded.shape == matrices.shape:
        return matrices
    kind = kind_of(len(matrices))
    units, scales = unit_norms(matrices)
    a, b = kind.as_pencil(units * np.sqrt(size))
    # Golden-angle points on a spiral, which no structured spectrum lines up with.
    candidates = np.geomspace(0.3, 3, 24) * np.exp(2.399963j * np.arange(1, 25))
    distances = [np.linalg.norm(a - z * b) / np.linalg.cond(a - z * b, "fro") for z in candidates]
    best = candidates[np.argmax(np.nan_to_num(distances) / np.hypot(1, np.abs(candidates)))]
    entries = np.array([best, 1])[: kind.sides] * scales / np.sqrt(size)
    padding = np.arange(size, padded.shape[-1])
    padded[:, padding, padding] = entries[:, None]
    return padded
