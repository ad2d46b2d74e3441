"""A state with few terms, on any number of qubits.

The circuit is found backwards. Terms are merged until one is left, or until those left fit on so
few qubits that a dense preparation is shorter. Which gates that takes depends only on where the
terms are, so a recipe has its CNOT count before any amplitude is looked at.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from pl_gev._base.gate import Gate
from pl_gev._preparation.dense import dense_cnots, dense_gates, unit_vector
from pl_gev._preparation.gates import Recipe, build_cheapest, count_cnots, inverse
from pl_gev._preparation.merging import Merge, cheapest_merge
from pl_gev._preparation.support import Support, confining_gates, members, thinning_gates

# A dense preparation of more qubits than this would not fit in memory.
_MAX_DENSE_QUBITS = 24
_RECENT = 8


def sparse_gates(indices: Sequence[int], amplitudes: ArrayLike, qubits: int) -> Sequence[Gate]:
    """Gates for the state with these amplitudes at these indices. Repeated indices add up."""
    sums: dict[int, complex] = {}
    for index, value in zip(map(int, indices), unit_vector(amplitudes), strict=True):
        sums[index] = sums.get(index, 0) + value
    terms = sorted(index for index, value in sums.items() if value)
    return build_cheapest(sparse_recipes(terms, unit_vector([sums[k] for k in terms]), qubits))


def sparse_recipes(
    indices: Sequence[int], amplitudes: np.ndarray, qubits: int, budget: float = math.inf
) -> list[Recipe]:
    """Recipes for distinct indices, each shorter than the one before and than ``budget`` CNOTs."""
    recipes: list[Recipe] = []
    start = Support.of(indices, qubits)

    def offer_dense_ending(support: Support, opening: list[Gate], merges: list[Merge]) -> None:
        nonlocal budget
        if confined := confining_gates(support, _MAX_DENSE_QUBITS):
            kept, clearing = confined
            cnots = spent + count_cnots(clearing) + dense_cnots(len(kept))
            if cnots < budget:
                budget = cnots
                steps = opening, list(merges), clearing, kept
                recipes.append(Recipe(cnots, partial(_build, start, amplitudes, *steps)))

    spent = 0
    offer_dense_ending(start, [], [])
    opening = thinning_gates(start)
    merges: list[Merge] = []
    support, spent = start.after(opening), len(opening)
    while spent + _least_to_come(merges, support.size) < budget:
        offer_dense_ending(support, opening, merges)
        if support.size == 1:
            break
        merges.append(cheapest_merge(support))
        support, spent = merges[-1].remaining(support), spent + merges[-1].cnots
    return recipes


def _least_to_come(merges: list[Merge], terms: int) -> float:
    """A low guess at the CNOTs still needed, by which a hopeless search is given up early."""
    if len(merges) < _RECENT:
        return 0
    # Merges get cheaper as the terms thin out, but hardly to a third of the cheapest recent one.
    return max(0, terms - _RECENT) * min(merge.cnots for merge in merges[-_RECENT:]) / 3


def _build(
    support: Support,
    amplitudes: np.ndarray,
    opening: list[Gate],
    merges: list[Merge],
    clearing: list[Gate],
    kept: list[int],
) -> list[Gate]:
    """Follow the amplitudes through a recipe, prepare what is left, and run it all backwards."""
    amplitudes, count = amplitudes.copy(), len(amplitudes)
    support, undoing = support.after(opening), list(opening)
    for merge in merges:
        undoing += merge.apply(support, amplitudes)
        support = merge.remaining(support)
    places = np.zeros(count, dtype=int)
    for qubit in kept:
        places = 2 * places + members(support.columns[qubit], count)
    left = members(support.terms, count)
    core = np.zeros(2 ** len(kept), dtype=complex)
    core[places[left]] = amplitudes[left]
    gates = [
        Gate(name, tuple(kept[qubit] for qubit in qubits), angle)
        for name, qubits, angle, _ in dense_gates(core)
    ]
    return gates + inverse(undoing + clearing)
