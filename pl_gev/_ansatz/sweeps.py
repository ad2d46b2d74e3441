"""A list of gates acting on a block of columns, with derivatives by the gate angles."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import psutil

from pl_gev._ansatz.base import Unitary
from pl_gev._ansatz.gates import FIXED, ROTATIONS
from pl_gev._base.arrays import dagger

# A sweep holds several copies of its columns, and two orders of their rows.
_BYTES_PER_AMPLITUDE = 128
_MOST_CACHED_ROWS = 2**16


class _Step(NamedTuple):
    matrix: np.ndarray
    qubits: tuple[int, ...]
    #: For a trained gate: its place among the gate angles, and its derivative over itself.
    parameter: int | None
    spin: np.ndarray


@dataclass
class Sweep:
    """An ansatz at given weights, as the small matrix of each gate."""

    steps: list[_Step]
    angles: int

    @classmethod
    def of(cls, ansatz: Unitary, weights: np.ndarray) -> "Sweep":
        angles, steps = ansatz.gate_angles(weights), []
        trained: dict[int, np.ndarray] = {}
        # All rotations of a kind are made at once, since a small matrix costs little but its calls.
        for name, places in ansatz.places_by_rotation.items():
            matrices = ROTATIONS[name].matrix(np.moveaxis(angles[..., places], -1, 0))
            trained.update(zip(places, matrices, strict=True))
        for name, qubits, fixed, index in ansatz.gates:
            if name in FIXED:
                steps.append(_Step(FIXED[name], qubits, None, FIXED[name]))
                continue
            rotation = ROTATIONS[name]
            matrix = rotation.matrix(fixed or 0.0) if index is None else trained[index]
            steps.append(_Step(matrix, qubits, index, rotation.spin))
        return cls(steps, angles.shape[-1])

    def transposed(self, conjugate: bool) -> "Sweep":
        flip = dagger if conjugate else np.matrix_transpose
        steps = [s._replace(matrix=flip(s.matrix), spin=flip(s.spin)) for s in self.steps[::-1]]
        return Sweep(steps, self.angles)

    def apply(self, block: np.ndarray) -> np.ndarray:
        for step in self.steps:
            block = _act(step.matrix, step.qubits, block)
        return block

    def tangents(self, block: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The result, and its derivative by each gate angle on a new first axis."""
        stack, order = np.empty((1 + self.angles, *block.shape), dtype=complex), list[int]()
        stack[0] = block
        for step in self.steps:
            stack[: 1 + len(order)] = _act(step.matrix, step.qubits, stack[: 1 + len(order)])
            if step.parameter is not None:
                order.append(step.parameter)
                stack[len(order)] = _act(step.spin, step.qubits, stack[0])
        return stack[0], stack[1 + np.argsort(order)]

    def sandwiches(self, bra: np.ndarray, ket: np.ndarray, mask: np.ndarray) -> np.ndarray:
        """The masked entries of (U bra)† U' ket, for the derivative U' by each gate angle.

        One product for each angle, where ``tangents`` takes each through all later gates.
        """
        found = {}
        for step in self.steps:
            bra, ket = (_act(step.matrix, step.qubits, block) for block in (bra, ket))
            if step.parameter is not None:
                product = dagger(bra) @ _act(step.spin, step.qubits, ket)
                found[step.parameter] = product.reshape(len(product), -1).compress(mask.ravel(), -1)
        return np.stack([found[angle] for angle in range(self.angles)])

    def pull_back(self, result: np.ndarray, pull: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gradient of 2 Re <pull, result> by the gate angles, and the pull on the input."""
        gradient, both = np.zeros(self.angles), np.stack([result, pull])
        for step in self.steps[::-1]:
            if step.parameter is not None:
                slope = _act(step.spin, step.qubits, both[0])
                gradient[step.parameter] = 2 * np.vdot(both[1], slope).real
            both = _act(dagger(step.matrix), step.qubits, both)
        return gradient, both[1]


def first_columns_of(ansatz: Unitary, weights: np.ndarray, count: int) -> np.ndarray:
    """For an ansatz of any width: it refuses columns that do not fit in memory."""
    needed = _BYTES_PER_AMPLITUDE * count << ansatz.qubits
    if needed > 2**28 and needed > psutil.virtual_memory().available:
        raise ValueError(
            f"Vectors on {ansatz.qubits} qubits do not fit in memory. Use a device that needs "
            "none, such as default.tensor; result.eigenstate gives an eigenvector as gates."
        )
    return Sweep.of(ansatz, weights).apply(np.eye(2**ansatz.qubits, count))


def _act(matrix: np.ndarray, qubits: tuple[int, ...], block: np.ndarray) -> np.ndarray:
    size = block.shape[-2]
    rows, back = (_rows if size <= _MOST_CACHED_ROWS else _rows.__wrapped__)(qubits, size)
    turned = matrix @ block.take(rows, axis=-2).reshape(*block.shape[:-2], 2 ** len(qubits), -1)
    return turned.reshape(*turned.shape[:-2], size, -1).take(back, axis=-2)


@lru_cache(maxsize=1024)
def _rows(qubits: tuple[int, ...], size: int) -> tuple[np.ndarray, np.ndarray]:
    """The order of rows that makes ``qubits`` the most significant, and the way back."""
    rows = np.arange(size).reshape([2] * (size.bit_length() - 1))
    rows = np.moveaxis(rows, qubits, range(len(qubits))).ravel()
    back = np.empty_like(rows)
    back[rows] = np.arange(size)
    return rows, back
