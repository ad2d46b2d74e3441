"""Matrices by their diagonals: prepare |row>|offset>, and add the row to the offset.

The offsets of a band fill a few qubits only, whatever the size of the matrix.
"""

import math

import numpy as np

from pl_gev._base.gate import Gate
from pl_gev._preparation.gates import inverse


def by_diagonals(indices: np.ndarray, qubits: int) -> tuple[np.ndarray, list[Gate]]:
    """Entries' indices with an offset in place of the column, and the gates that restore it."""
    n = qubits // 2
    size = 2**n
    columns = indices % size
    offsets = (columns - (indices >> n)) % size
    # Diagonals wrap around. Counting them from the end of the widest gap keeps the offsets small.
    used = np.unique(offsets)
    first = int(used[np.argmax((used - np.roll(used, 1)) % size)])
    return indices - columns + (offsets - first) % size, _adder(qubits, first)


def _adder(qubits: int, constant: int) -> list[Gate]:
    """Add R and a constant to C, modulo 2**n, as phases in the Fourier basis (Draper's adder)."""
    n = qubits // 2
    fourier, phases = [], []
    for place, target in enumerate(range(qubits - n, qubits)):
        fourier.append(Gate("Hadamard", (target,)))
        period = 2 ** (n - place)
        phases.append(Gate("RZ", (target,), 2 * math.pi * (constant % period) / period))
        for lower in range(n - place):
            phases += _controlled_phase(target - n + lower, target, math.pi / 2**lower)
            if lower:
                fourier += _controlled_phase(target + lower, target, math.pi / 2**lower)
    return [*fourier, *phases, *inverse(fourier)]


def _controlled_phase(control: int, target: int, angle: float) -> list[Gate]:
    cnot = Gate("CNOT", (control, target))
    halves = [Gate("RZ", (qubit,), angle / 2) for qubit in (control, target)]
    return [*halves, cnot, Gate("RZ", (target,), -angle / 2), cnot]
