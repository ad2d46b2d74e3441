"""Merging two terms of a sparse state into one, and the search for the cheapest two.

CNOTs make the two differ in one qubit only, and a reflection of that qubit, under controls that no
other term satisfies, moves both amplitudes onto one (Gleinig and Hoefler, DAC 2021). They take
the first pair that halving the terms leads to. Here several pairs are priced, and the controls are
chosen after the CNOTs, when parities can serve too. For a local Hamiltonian one or two then do.
"""

import cmath
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pl_gev._base.gate import Gate
from pl_gev._preparation.controlled import flip_phase, outer_count, reflection, reflection_cnots
from pl_gev._preparation.support import Support, members

# How widely to search. Twice as wide saves only a few percent of the CNOTs.
_SEEDS = 8
_TARGETS = 3
# Beyond this many terms the search narrows, since pricing a pair takes time in proportion.
_MANY_TERMS = 2000
# The price, in CNOTs, of each bit by which a merge makes the other terms less alike.
_SPREAD_PRICE = 0.1


class Merge(NamedTuple):
    cnots: int
    #: CNOTs and Xs, after which the controls are all 1 in the two terms and in no other.
    moves: list[Gate]
    controls: list[int]
    target: int
    #: The place of the term that gives up its amplitude.
    dropped: int

    def remaining(self, support: Support) -> Support:
        return support.after(self.moves).without(1 << self.dropped)

    def apply(self, support: Support, amplitudes: np.ndarray) -> list[Gate]:
        """The gates of this merge. What they do to the terms' amplitudes is done in place."""
        moved = support.after(self.moves)
        pair, ones = moved.where(self.controls), moved.columns[self.target]
        low, high = (pair & ~ones).bit_length() - 1, (pair & ones).bit_length() - 1
        a, b = complex(amplitudes[low]), complex(amplitudes[high])
        polar, azimuth = math.atan2(abs(b), abs(a)), cmath.phase(b) - cmath.phase(a)
        kept, polar = (low, polar) if self.dropped == high else (high, polar + math.pi / 2)
        amplitudes[kept] = cmath.rect(math.hypot(abs(a), abs(b)), cmath.phase(amplitudes[kept]))
        amplitudes[self.dropped] = 0

        split = outer_count(len(self.controls))
        outer, inner = self.controls[:split], self.controls[split:]
        touched = moved.where(inner)
        amplitudes[members(touched, len(amplitudes))] *= flip_phase(len(inner))
        amplitudes[members(touched & ones & ~pair, len(amplitudes))] *= -1
        return [*self.moves, *reflection(outer, inner, self.target, polar, azimuth)]


def cheapest_merge(support: Support) -> Merge:
    """The best of a few promising merges, of a support with two terms or more."""
    size = support.size
    minorities = [min(ones := column.bit_count(), size - ones) for column in support.columns]
    best, lowest = None, math.inf
    for term, partner, unlike in _pairs(support, minorities):
        differing = [qubit for qubit, column in enumerate(unlike) if column & partner]
        for target in sorted(differing, key=minorities.__getitem__)[:_TARGETS]:
            others = [qubit for qubit in differing if qubit != target]
            aligned = list(unlike)
            aligned[target] = 0
            spread = 0
            for qubit in others:
                aligned[qubit] ^= unlike[target]
                ones = aligned[qubit].bit_count()
                spread += min(ones, size - ones) - minorities[qubit]
            price = len(others) + _SPREAD_PRICE * spread
            controls = _controls(aligned, support.terms ^ term ^ partner, lowest - price)
            if controls is not None:
                best = term, partner, target, others, controls
                lowest = price + reflection_cnots(len(controls))
    assert best is not None
    return _merge(support, *best)


def _merge(
    support: Support, term: int, partner: int, target: int, others: list[int], controls: list[int]
) -> Merge:
    moves = [Gate("CNOT", (target, qubit)) for qubit in others]
    aligned = support.after(moves)
    flips = [Gate("PauliX", (qubit,)) for qubit in controls if not aligned.columns[qubit] & term]
    # The term with the target's rarer value goes, so that the qubit is on its way to constant.
    ones = support.columns[target]
    rare = ones if 2 * ones.bit_count() <= support.size else ~ones
    cnots = len(moves) + reflection_cnots(len(controls))
    dropped = ((term | partner) & rare).bit_length() - 1
    return Merge(cnots, moves + flips, controls, target, dropped)


def _pairs(support: Support, minorities: list[int]) -> Iterator[tuple[int, int, list[int]]]:
    """Terms that few qubits single out, each with likely partners, and `Support.unlike` it."""
    busy = sorted((q for q, count in enumerate(minorities) if count), key=minorities.__getitem__)
    columns = [support.columns[qubit] for qubit in busy]
    # A qubit that is odd in one term only says nothing about a partner, so one such is enough.
    start = max(0, minorities.count(1) - 1)
    seeds = min(_SEEDS, math.ceil(_SEEDS * _MANY_TERMS / support.terms.bit_length()))
    seen = set()
    for first in columns[start : start + seeds]:
        *groups, term = support.terms, *_narrow(_smallest_part(support.terms, [first]), columns)
        unlike = support.unlike(term)
        distances = _binary_sums(unlike)
        partners = [_narrow(groups[-1] ^ term, columns)[-1]]
        for group in (groups[-1], support.terms):
            nearest = group ^ term
            for digit in reversed(distances):
                nearest = nearest & ~digit or nearest
            partners.append(nearest & -nearest)
        for partner in partners:
            if term | partner not in seen:
                seen.add(term | partner)
                yield term, partner, unlike


def _narrow(terms: int, columns: list[int]) -> list[int]:
    """Ever smaller parts of ``terms``, from all of them down to one."""
    parts = [terms]
    while parts[-1].bit_count() > 1:
        parts.append(_smallest_part(parts[-1], columns))
    return parts


def _smallest_part(terms: int, columns: list[int]) -> int:
    """The smallest set, short of none, that the value of one qubit cuts out of ``terms``."""
    size = terms.bit_count()
    smallest, fewest = terms, size
    for column in columns:
        part = terms & column
        count = part.bit_count()
        if 0 < count < fewest:
            smallest, fewest = part, count
        if 0 < size - count < fewest:
            smallest, fewest = terms ^ part, size - count
    return smallest


def _binary_sums(columns: list[int]) -> list[int]:
    """How many columns hold each term, as a set of terms for each binary digit, lowest first."""
    digits = [0] * len(columns).bit_length()
    for carry in columns:
        place = 0
        while carry:
            digits[place], carry = digits[place] ^ carry, digits[place] & carry
            place += 1
    return digits


def _controls(unlike: list[int], others: int, limit: float) -> list[int] | None:
    """Qubits, chosen greedily, that rule out all the ``others`` for less than ``limit`` CNOTs."""
    controls: list[int] = []
    while reflection_cnots(len(controls) + bool(others)) < limit:
        if not others:
            return controls
        counts = [(column & others).bit_count() for column in unlike]
        controls.append(counts.index(max(counts)))
        others &= ~unlike[controls[-1]]
    return None
