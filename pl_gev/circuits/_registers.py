"""Which wire plays which part."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, fields
from typing import Any

from pl_gev._problems.encoding import Encoding

Register = tuple[Hashable, ...]


@dataclass(frozen=True)
class Registers:
    """The paper's subsystems as wire labels, most significant qubit first.

    ``L`` has one wire for a pencil and none for a single matrix. The direct circuit uses only
    ``L``, ``R`` and ``C``. Both circuits end with the ``ancillas`` of a block-encoding.
    """

    L: Register
    R: Register
    C: Register
    chi: Register = ()
    chi_tilde: Register = ()
    psi: Register = ()
    psi_tilde: Register = ()
    K: Hashable = None
    B_tilde: Hashable = None
    B: Hashable = None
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
