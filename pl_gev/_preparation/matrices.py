"""The choice of a preparation for the entries of one or two matrices."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from pl_gev._base.gate import Gate
from pl_gev._preparation.banded import by_diagonals
from pl_gev._preparation.dense import ROUNDING, dense_cnots, dense_gates, unit_vector
from pl_gev._preparation.gates import Recipe, build_cheapest, count_cnots, count_cnots_on_a_line
from pl_gev._preparation.multiplexers import multiplexer_cnots
from pl_gev._preparation.pauli import bell_gates, pauli_amplitudes
from pl_gev._preparation.sparse import sparse_recipes

# Circuits this small are run on hardware, where a CNOT between distant qubits costs several.
_MAX_ROUTED_QUBITS = 5


def shortest_gates(state: ArrayLike) -> Sequence[Gate]:
    """Gates for the entries of one 2**n x 2**n matrix, or of two, listed row by row.

    They are the shortest of four preparations: of all the entries, of the Pauli terms, of the
    diagonals in use, and of the entries that are not zero.
    """
    return _compile(unit_vector(state).tobytes())


@lru_cache(maxsize=128)
def _compile(amplitudes: bytes) -> tuple[Gate, ...]:
    state = np.frombuffer(amplitudes, dtype=complex)
    qubits = len(state).bit_length() - 1
    size = 2 ** (qubits // 2)
    coefficients = pauli_amplitudes(state.reshape(-1, size, size))
    words, entries = _above_rounding(coefficients), _above_rounding(state)
    offsets, adder = by_diagonals(entries, qubits)
    forms: list[tuple[np.ndarray, np.ndarray, list[Gate]]] = [
        (words, coefficients[words], bell_gates(qubits)),
        (offsets, state[entries], adder),
        (entries, state[entries], []),
    ]
    recipes = [Recipe(dense_cnots(qubits), lambda: dense_gates(state))]
    # The sparsest goes first, since a short recipe cuts the search for the others short.
    for indices, values, closing in sorted(forms, key=lambda form: len(form[0])):
        if 2 * len(indices) <= len(state):
            # A fitted chain can turn out longer than planned, so it sets no limit.
            to_beat = min(
                [multiplexer_cnots(qubits) + 1, *(recipe.cnots for recipe in recipes[1:])]
            )
            found = sparse_recipes(indices.tolist(), values, qubits, to_beat - count_cnots(closing))
            recipes += [recipe.then(closing) for recipe in found]
    return build_cheapest(
        recipes, count_cnots_on_a_line if qubits <= _MAX_ROUTED_QUBITS else count_cnots
    )


def _above_rounding(state: np.ndarray) -> np.ndarray:
    """The indices of a unit vector, less those whose amplitudes together are rounding error."""
    weights = np.abs(state) ** 2
    small = np.flatnonzero(weights <= ROUNDING**2)
    small = small[np.argsort(weights[small], kind="stable")]
    return np.delete(np.arange(len(state)), small[np.cumsum(weights[small]) <= ROUNDING**2])
