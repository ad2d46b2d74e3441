"""What the readout circuits give, and the same from the closed-form model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pl_gev._stage import Stage

# The rotations of the L qubit that turn X, Y and Z into Z: RY(-π/2), RX(π/2) and none.
_BASES = np.array([[[1, 1], [-1, 1]], [[1, -1j], [-1j, 1]], np.sqrt(2) * np.eye(2)]) / np.sqrt(2)


class Samples(NamedTuple):
    #: For each stage, an array of shape (3, 2, N, N): basis, L qubit, row and column.
    frequencies: list[np.ndarray]
    #: ``flips[wire, bit]`` is how often calibration misread ``bit``; None without calibration.
    flips: np.ndarray | None
    #: The shots that each circuit really had.
    shots: int | None
    precision: float

    @property
    def circuits(self) -> int:
        return len(_BASES) * len(self.frequencies) + (0 if self.flips is None else 2)


def sample_model(pencils: Sequence[Stage], shots: int | None, rng: np.random.Generator) -> Samples:
    """The model misreads no bit, so it has nothing to calibrate."""
    frequencies = []
    for pencil in pencils:
        factors = pencil._kind.transform(pencil.matrices, pencil._ansatz().unitary(pencil.params))
        chances = np.abs(_BASES @ factors.reshape(2, -1)).reshape(len(_BASES), -1) ** 2
        if shots is not None:
            chances = rng.multinomial(shots, chances / chances.sum(axis=1, keepdims=True)) / shots
        frequencies.append(chances.reshape(len(_BASES), *factors.shape))
    return Samples(frequencies, None, shots, float(np.finfo(float).eps))
