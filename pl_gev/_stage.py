"""One trained circuit of a result."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pl_gev._ansatz import Ansatz, ansatz_for_shape
from pl_gev._problem import Encoding


@dataclass(frozen=True, eq=False, repr=False)
class Stage(Encoding):
    """One circuit of a result: ``Loss(stage)(stage.params)`` runs it again.

    A joint result has one stage. A deflated result has one for each column it cleared. Each
    of those is normalised afresh, so their losses do not add up to ``result.loss``.
    """

    #: The encoded block of A (and of B), padded to 2**n rows, with unit norm.
    matrices: np.ndarray
    #: The block's rows before padding.
    size: int
    #: The trained angles.
    params: np.ndarray
    #: The factors that take each of ``matrices`` back to the user's units.
    scales: np.ndarray
    #: The diagonal entries of this circuit's T and S that are eigenvalues. Stage after stage,
    #: they follow the order of ``result.eigenvalues``.
    positions: tuple[int, ...]

    def _ansatz(self, layers: int | None = None) -> Ansatz:
        return ansatz_for_shape(self.params.shape, self.size)

    def __repr__(self) -> str:
        return f"<Stage: {self.size} x {self.size}, {self.params.size} angles>"
