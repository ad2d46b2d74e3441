"""Which wire plays which part."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, fields
from typing import Any

from pl_gev._problems.encoding import Encoding

Register = tuple[Hashable, ...]


@dataclass(frozen=True)
class Registers:
    """The paper's subsystems as wire labels, most significant qubit first.

    The direct circuit uses only ``L``, ``R``, ``C`` and any ``ancillas``.
    """

    #: Tells A from B: one wire for a pencil, and none for a single matrix.
    L: Register
    #: The row of an entry.
    R: Register
    #: The column of an entry.
    C: Register
    #: χ, on which U(α) acts.
    chi: Register = ()
    #: The copy of χ, which ends as the row of T and S.
    chi_tilde: Register = ()
    #: ψ, on which U(β) acts.
    psi: Register = ()
    #: The copy of ψ, which ends as the column of T and S.
    psi_tilde: Register = ()
    #: 1 for the entries of T and S, and 0 for the reference entry.
    K: Hashable = None
    #: 1 for the terms that W5 has marked.
    B_tilde: Hashable = None
    #: 1 in the shots that are kept. It has nothing to do with the matrix B.
    B: Hashable = None
    #: Those of a block-encoding, which come last.
    ancillas: Register = ()

    @classmethod
    def direct(cls, problem: Encoding, wires: Iterable[Hashable] | None = None) -> "Registers":
        """The direct circuit's 2n + 1 wires (2n without B): the first of ``wires``, or named."""
        return cls(*_named(problem, "R", "C"), ancillas=_ancillas(problem))._on(wires)  # type: ignore[misc]

    @classmethod
    def paper(cls, problem: Encoding, wires: Iterable[Hashable] | None = None) -> "Registers":
        """The paper's 6n + 4 wires (6n + 3 without B): the first of ``wires``, or named."""
        named = _named(problem, "R", "C", "chi", "chi~", "psi", "psi~")
        return cls(*named, "K", "B~", "B", _ancillas(problem))._on(wires)  # type: ignore[call-arg]

    @property
    def wires(self) -> Register:
        """Every wire in use, in the order of the fields."""
        singles = tuple(wire for wire in (self.K, self.B_tilde, self.B) if wire is not None)
        copies = self.chi + self.chi_tilde + self.psi + self.psi_tilde
        return self.L + self.R + self.C + copies + singles + self.ancillas

    def _on(self, wires: Iterable[Hashable] | None) -> "Registers":
        if wires is None:
            return self
        labels = list(dict.fromkeys(wires))
        if len(labels) < len(self.wires):
            smaller = "" if self.K is None else ', or use circuit="direct", which needs far fewer'
            raise ValueError(
                f"This circuit needs {len(self.wires)} wires, but only {len(labels)} were given; "
                f"create the device with wires={len(self.wires)}{smaller}."
            )
        label = dict(zip(self.wires, labels, strict=False))
        parts: list[Any] = [getattr(self, field.name) for field in fields(self)]
        return Registers(
            *(tuple(map(label.get, p)) if isinstance(p, tuple) else label.get(p) for p in parts)  # type: ignore[arg-type]
        )


def _named(problem: Encoding, *names: str) -> list[Register]:
    label: Register = ("L",) * (problem._kind.sides - 1)
    return [label, *(tuple(f"{name}{j}" for j in range(problem.qubits)) for name in names)]


def _ancillas(problem: Encoding) -> Register:
    return tuple(f"a{j}" for j in range(problem._ancillas))
