"""The three independent choices that make a loss."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pl_gev._ansatz.base import Unitary, frequencies
from pl_gev._ansatz.column import Column
from pl_gev._ansatz.layered import Layered
from pl_gev._ansatz.states import check_states, with_states
from pl_gev._ansatz.user import as_unitary
from pl_gev._base.checks import check_count
from pl_gev._problems.encoding import Encoding
from pl_gev._problems.kinds import Kind
from pl_gev._problems.marks import FIRST_COLUMN, TRIANGLE, BelowDiagonal, Marks


@dataclass(frozen=True)
class Setup:
    encoding: Encoding
    ansatz: Unitary
    marks: Marks

    @classmethod
    def of(cls, problem: Any, layers: int | None = None, ansatz: Any = None) -> "Setup":
        """For a Problem or a Stage."""
        if not isinstance(problem, Encoding):
            raise ValueError(
                f"problem must be a pl_gev.Problem, not {type(problem).__name__}; "
                "wrap the matrices as pl_gev.Problem(A, B)."
            )
        own, marks = problem._defaults(layers if ansatz is None else 1)
        return cls(
            problem, own if ansatz is None else as_unitary(ansatz, own.qubits, layers), marks
        )

    def on_columns(self, k: Any, states: Any) -> "Setup":
        """With only the first k columns marked, which the ansatz makes from ``states``."""
        k, ansatz, size = (
            None if k is None else check_count("k", k),
            self.ansatz,
            self.encoding.size,
        )
        if states is not None:
            ansatz = with_states(ansatz, checked := check_states(states, k), size)
            k = len(checked)
        if k is None:
            return self
        if k > size:
            raise ValueError(f"k={k} is more than the {size} eigenvalues that there are.")
        return Setup(self.encoding, ansatz, BelowDiagonal(k))

    @cached_property
    def frequencies(self) -> list[tuple[float, ...]] | None:
        """Those of the loss in each weight of one unitary; None if they are too many to list."""
        return frequencies(self.ansatz, 2 if self.kind.tied and not self.marks.ignores_rows else 1)

    @property
    def kind(self) -> Kind:
        return self.encoding._kind

    @property
    def shape(self) -> tuple[int, ...]:
        """That of ``params``: one set of weights for each independent unitary."""
        return (self.kind.sides, *self.ansatz.shape)


class ColumnsSetup(Setup):
    """For a circuit that applies Z alone, and once, to prepare its first columns."""

    @cached_property
    def frequencies(self) -> list[tuple[float, ...]] | None:
        """Those of an expectation value."""
        return frequencies(self.ansatz, 1)

    @property
    def shape(self) -> tuple[int, ...]:
        return (1, *self.ansatz.shape)


def built_in_for(shape: tuple[int, ...], size: int | None = None) -> tuple[Unitary, Marks]:
    """What bare angles stand for, where nothing else tells: in ``circuits``, and in old files."""
    if len(shape) == 4 and shape[0] in (1, 2) and shape[3] == 3:
        return Layered(qubits=shape[2], layers=shape[1]), TRIANGLE
    if len(shape) == 3 and shape[0] in (1, 2) and shape[1] == 2 and (shape[2] + 1).bit_count() == 1:
        return Column(size or shape[2] + 1), FIRST_COLUMN
    raise ValueError(
        f"params has shape {shape}; expected (2, layers, qubits, 3) for a pencil, "
        "(1, layers, qubits, 3) for one matrix, or the params of a deflation stage."
    )
