"""One trained circuit of a result."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pl_gev._ansatz.base import Unitary
from pl_gev._base.gate import Gate
from pl_gev._problems.encoding import Encoding
from pl_gev._problems.marks import BelowDiagonal, Marks
from pl_gev._problems.operators import Terms
from pl_gev._problems.pauli_encoding import PauliEncoding
from pl_gev._problems.setup import built_in_for


@dataclass(frozen=True, eq=False, repr=False)
class Stage(Encoding):
    """One circuit of a result: ``Loss(stage)(stage.params)`` runs it again.

    A joint result has one stage. A deflated result has one for each column it cleared. Each
    of those is normalised afresh, so their losses do not add up to ``result.loss``. The stage of
    a run on the expectation-value circuit needs ``circuit="expval"`` in that call. With shots or
    noise, training left out the multiple of B that is nearest to A, which ``matrices`` still holds.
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
    #: The ansatz and the marked entries; built-in ones for a stage that is made without them.
    _choices: Any = None
    #: For a matrix that was given as a circuit: its encoding's gates, ancillas and success.
    _preparation: Any = None

    def __post_init__(self) -> None:
        if self._choices is None:
            object.__setattr__(self, "_choices", built_in_for(self.params.shape, self.size))

    @property
    def _scales(self) -> np.ndarray:
        return self.scales

    @property
    def _gates(self) -> Sequence[Gate] | None:
        listed = self._preparation and self._preparation["gates"]
        return listed and [Gate(name, tuple(qubits), *rest) for name, qubits, *rest in listed]

    @property
    def _ancillas(self) -> int:
        return self._preparation["ancillas"] if self._preparation else 0

    @property
    def _success(self) -> float:
        return self._preparation["success"] if self._preparation else 1.0

    def prepared_by(self, encoding: Encoding) -> "Stage":
        """With the gates of an encoding whose state is the same but for a phase."""
        gates, ancillas, success = encoding._gates, encoding._ancillas, encoding._success
        return replace(
            self, _preparation={"gates": gates, "ancillas": ancillas, "success": success}
        )

    def _defaults(self, layers: int | None) -> tuple[Unitary, Marks]:
        return self._choices

    def __repr__(self) -> str:
        return f"<Stage: {self.size} x {self.size}, {self.params.size} angles>"


class PauliStage(PauliEncoding, Stage):
    """The stage of the expectation-value circuit. It forms ``matrices`` only on request."""

    def __init__(
        self, sums: list[Terms], params: np.ndarray, choices: tuple[Unitary, BelowDiagonal]
    ) -> None:
        encoding = PauliEncoding(sums, choices[0].qubits)
        vars(self).update(vars(encoding), params=params, _choices=choices)  # a Stage is frozen
        vars(self).update(
            scales=np.full(len(sums), encoding.scale),
            positions=tuple(range(choices[1].columns or 1)),
        )

    def at(self, params: np.ndarray) -> "PauliStage":
        return PauliStage(self._sums, params, self._choices)
