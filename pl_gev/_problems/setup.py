"""The three independent choices that make a loss."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pl_gev._ansatz.base import Unitary, frequencies
from pl_gev._ansatz.column import Column
from pl_gev._ansatz.layered import Layered
from pl_gev._ansatz.user import as_unitary
from pl_gev._problems.encoding import Encoding
from pl_gev._problems.kinds import Kind
from pl_gev._problems.marks import FIRST_COLUMN, TRIANGLE, Marks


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
