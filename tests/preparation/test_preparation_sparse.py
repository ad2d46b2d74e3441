"""Sparse states, against lightning.qubit and, when wide, a dictionary of amplitudes."""

import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from preparation_checks import cnots, error, random_amplitudes, wide_error

from pl_gev._base.gate import Gate
from pl_gev._preparation import sparse_gates
from pl_gev._preparation.controlled import flip_phase, outer_count, reflection, reflection_cnots
from pl_gev._preparation.sparse import sparse_recipes


@given(st.sampled_from([1, 2, 5, 9, 61, 64, 130]), st.data())
def test_any_terms_on_any_number_of_qubits(qubits, data):
    values = st.sampled_from([0, 1, -1, 1j, 0.6 - 0.2j, 1e-7, -1e-14j, 1e-310])
    places = st.integers(0, 2**qubits - 1)
    terms = data.draw(st.dictionaries(places, values, max_size=16)) | {data.draw(places): 1}
    indices, amplitudes = list(terms), list(terms.values())
    gates = sparse_gates(indices, amplitudes, qubits)
    assert wide_error(gates, indices, amplitudes, qubits) < 2e-14


@pytest.mark.parametrize(("qubits", "terms"), [(5, 9), (9, 40), (12, 150), (8, 200)])
def test_every_plan_is_right_and_no_shorter_than_it_says(qubits, terms):
    indices = random.Random(terms).sample(range(2**qubits), terms)
    state = np.zeros(2**qubits, dtype=complex)
    state[indices] = random_amplitudes(terms, terms)
    recipes = sparse_recipes(indices, state[indices], qubits)
    for recipe in (recipes[0], recipes[-1]):
        gates = recipe.build()
        assert error(gates, state) < 2e-14
        assert recipe.cnots <= cnots(gates) < 2**qubits


def test_scattered_terms_take_under_half_a_cnot_for_each_bit():
    rng = random.Random(0)
    indices, amplitudes = [rng.getrandbits(70) for _ in range(60)], random_amplitudes(0, 60)
    gates = sparse_gates(indices, amplitudes, 70)
    assert wide_error(gates, indices, amplitudes, 70) < 2e-14
    assert cnots(gates) < 60 * 70 / 2


@pytest.mark.parametrize(
    ("indices", "most"),
    [([2**39 + 5], 0), ([0, 2**40 - 1], 39), ([2**k for k in range(40)], 2 * 39)],
    ids=["basis state", "GHZ", "W"],
)
def test_known_states_take_their_known_counts(indices, most):
    amplitudes = random_amplitudes(1, len(indices))
    gates = sparse_gates(indices, amplitudes, 40)
    assert wide_error(gates, indices, amplitudes, 40) < 2e-14
    assert cnots(gates) <= most


@pytest.mark.parametrize("count", range(14))
def test_a_controlled_reflection_leaves_only_the_phases_it_declares(count):
    rng = np.random.default_rng(count)
    start = rng.uniform(0.5, 2.5, count + 1)
    state = np.ones(1, dtype=complex)
    for angle in start:
        state = np.kron(state, [np.cos(angle / 2), np.sin(angle / 2)])
    split, polar, azimuth = outer_count(count), 0.7, -2.1
    blocks = state.reshape(2**split, -1, 2)
    side = np.sin(polar) * np.exp(1j * azimuth)
    blocks[-1, -1] = (
        np.array([[np.cos(polar), side.conj()], [side, -np.cos(polar)]]) @ blocks[-1, -1]
    )
    blocks[:-1, -1, 1] *= -1
    blocks[:, -1] *= flip_phase(count - split)
    gates = reflection(range(split), range(split, count), count, polar, azimuth)
    opening = [Gate("RY", (qubit,), angle) for qubit, angle in enumerate(start)]
    assert error([*opening, *gates], blocks) < 1e-14
    assert cnots(gates) == reflection_cnots(count)


def test_repeated_indices_add_up_and_order_does_not_matter():
    gates = sparse_gates([6, 1, 6, 3, 3], [1, 2j, 1, 1, -1], 3)
    assert error(gates, [0, 1j, 0, 0, 0, 0, 1, 0]) < 1e-14
    assert gates == sparse_gates(np.array([3, 3, 1, 6, 6]), [1, -1, 2j, 1, 1], 3)
