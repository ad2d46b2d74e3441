"""Recipes for CNOTs, RX, RY, RZ, PauliX and Hadamard gates, which know their cost unbuilt."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from pl_gev._base.gate import Gate


class Recipe(NamedTuple):
    """A way to prepare a state. It takes more than ``cnots`` only if a fit needs a second try."""

    cnots: int
    build: Callable[[], Sequence[Gate]]

    def then(self, gates: Sequence[Gate]) -> "Recipe":
        """This recipe, followed by ``gates``."""
        return Recipe(self.cnots + count_cnots(gates), lambda: [*self.build(), *gates])


def count_cnots(gates: Sequence[Gate]) -> int:
    return sum(gate.name == "CNOT" for gate in gates)


def count_cnots_on_a_line(gates: Sequence[Gate]) -> int:
    """The count when only neighbours are coupled: bridging each qubit in between takes four."""
    spans = (abs(gate.qubits[0] - gate.qubits[1]) for gate in gates if gate.name == "CNOT")
    return sum(max(1, 4 * (span - 1)) for span in spans)


def build_cheapest(
    recipes: Iterable[Recipe], price: Callable[[Sequence[Gate]], int] = count_cnots
) -> tuple[Gate, ...]:
    """The gates of the cheapest recipe. One whose count already rules it out is never built."""
    best: Sequence[Gate] = ()
    lowest = math.inf
    for recipe in sorted(recipes, key=lambda recipe: recipe.cnots):
        if recipe.cnots >= lowest:
            break
        gates = recipe.build()
        if (cost := price(gates)) < lowest:
            best, lowest = gates, cost
    return tuple(best)


def inverse(gates: Sequence[Gate]) -> list[Gate]:
    return [
        gate if gate.angle is None else Gate(gate.name, gate.qubits, -gate.angle)
        for gate in reversed(gates)
    ]
