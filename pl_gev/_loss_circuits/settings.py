"""Measurement settings: bases in which words that commute qubit by qubit are measured together."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pl_gev._base.arrays import walsh_transform
from pl_gev._loss_circuits.observables import Word
from pl_gev._problems.pauli_algebra import letters

# PennyLane colours a graph of all pairs of words, which takes seconds from here on.
_MOST_WORDS_TO_COLOUR = 1000
# The angles of RZ and then RY that turn each letter into Z.
_TURNS = {"X": (0, -np.pi / 2), "Y": (-np.pi / 2, -np.pi / 2), "Z": (0, 0)}


class Settings:
    """All circuits of a job have equal shots, so a setting gets its share by being repeated."""

    def __init__(self, sums: Sequence[dict[Word, float]], width: int) -> None:
        self._width = width
        self._constants = np.array([own.get((0, 0), 0.0) for own in sums])
        #: For each word: the observables that hold it, with its coefficient there.
        self._uses: dict[Word, dict[int, float]] = defaultdict(dict)
        for place, own in enumerate(sums):
            for word, value in own.items():
                if word != (0, 0):
                    self._uses[word][place] = value
        heaviest = sorted(self._uses, key=lambda word: -max(map(abs, self._uses[word].values())))
        self._groups = _grouped(heaviest, width) or [[]]
        #: For one set of angles. Each setting has one, and as many again go by variance.
        self.circuits = 2 * len(self._groups) if len(self._groups) > 1 else 1

    def __len__(self) -> int:
        return len(self._groups)

    @cached_property
    def turns(self) -> np.ndarray:
        """For each setting and each wire, the angles of an RZ and of an RY before the reading."""
        turns = np.zeros((len(self), self._width, 2))
        for row, group in zip(turns, self._groups, strict=True):
            for wire, letter in letters(_union(group), range(self._width)).items():
                row[wire] = _TURNS[letter]
        return turns

    def typical_spreads(self, coefficients: np.ndarray) -> np.ndarray:
        """One shot's standard deviation in c · values, for each setting, in a random state."""

        def weight(word: Word) -> float:
            return sum(coefficients[place] * value for place, value in self._uses[word].items())

        return np.array([np.linalg.norm([*map(weight, group)]) for group in self._groups])

    def repeats(self, spreads: np.ndarray) -> np.ndarray:
        """Each further circuit goes where it lowers the variance Σ spread² / repeats most."""
        repeats = np.ones(len(self), dtype=int)
        for _ in range(self.circuits - len(self)):
            repeats[np.argmax((spreads**2 + 1e-300) / (repeats * (repeats + 1)))] += 1
        return repeats

    def values(self, frequencies: np.ndarray) -> np.ndarray:
        """The expectation values, from frequencies with the axes (..., setting, outcome)."""
        parities, values = walsh_transform(frequencies), self._constants
        for setting, (masks, coefficients) in enumerate(self._tables):
            values = values + parities[..., setting, masks] @ coefficients
        return values

    def covariances(self, frequencies: np.ndarray) -> np.ndarray:
        """For each setting, that of what one shot adds to the values; for one set of angles."""
        found = []
        for seen, (masks, coefficients) in zip(frequencies, self._tables, strict=True):
            by_mask = np.zeros((len(self._constants), len(seen)))
            by_mask[:, masks] = coefficients.T
            outcomes = walsh_transform(by_mask)
            # A few shots can all agree by chance, so every outcome keeps a little weight.
            chances = np.maximum(seen, 0) + 1e-6 / len(seen)
            found.append(np.atleast_2d(np.cov(outcomes, aweights=chances, bias=True)))
        return np.array(found)

    @cached_property
    def _tables(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each setting: the wires of each word as a mask, and its coefficients."""
        tables = []
        for group in self._groups:
            coefficients = np.zeros((len(group), len(self._constants)))
            for row, word in zip(coefficients, group, strict=True):
                row[[*self._uses[word]]] = [*self._uses[word].values()]
            tables.append((np.array([x | z for x, z in group], dtype=int), coefficients))
        return tables


def _grouped(words: list[Word], width: int) -> list[list[Word]]:
    """PennyLane groups the first words, and each further one joins the first group that fits."""
    import pennylane as qp

    first, further = words[:_MOST_WORDS_TO_COLOUR], words[_MOST_WORDS_TO_COLOUR:]
    with qp.QueuingManager.stop_recording():
        operators = [qp.pauli.PauliWord(letters(w, range(width))).operation() for w in first]
        partition = qp.pauli.compute_partition_indices(operators, "qwc", "dsatur") if first else ()
    groups = [[first[place] for place in places] for places in partition]
    bases = [*map(_union, groups)]
    for x, z in further:
        for place, (basis_x, basis_z) in enumerate(bases):
            if not (x ^ basis_x | z ^ basis_z) & (x | z) & (basis_x | basis_z):
                groups[place].append((x, z))
                bases[place] = x | basis_x, z | basis_z
                break
        else:
            groups.append([(x, z)])
            bases.append((x, z))
    return groups


def _union(group: list[Word]) -> Word:
    """The word that has each letter of any of these."""
    all_x = all_z = 0
    for x, z in group:
        all_x, all_z = all_x | x, all_z | z
    return all_x, all_z
