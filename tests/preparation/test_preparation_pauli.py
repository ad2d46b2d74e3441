"""The Bell-basis encoding, against PennyLane's matrix of the operator."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from preparation_checks import (
    cnots,
    error,
    hatano_nelson,
    masks,
    matrix_of,
    read_terms,
    wide_error,
    yang_lee,
)

from pl_gev._preparation import pauli_gates


def encode(terms):
    x, z, amplitudes = masks(terms)
    return pauli_gates(x, z, None, amplitudes, len(next(iter(terms))))


@given(st.integers(1, 4), st.data())
def test_a_pencil_of_any_two_sums(n, data):
    values = st.sampled_from([1, -0.5, 2j, 0.3 + 0.1j, 1e-9])
    sums = st.dictionaries(st.text("IXYZ", min_size=n, max_size=n), values, min_size=1, max_size=6)
    A, B = data.draw(sums), data.draw(sums)
    x, z, amplitudes = (a + b for a, b in zip(masks(A), masks(B), strict=True))
    gates = pauli_gates(x, z, [0] * len(A) + [1] * len(B), amplitudes, n)
    assert error(gates, np.array([matrix_of(A), matrix_of(B)])) < 1e-14


@pytest.mark.parametrize(("model", "per_site"), [(hatano_nelson, 12), (yang_lee, 6)])
def test_a_chain_takes_a_fixed_number_of_cnots_for_each_site(model, per_site):
    assert error(encode(model(8)), matrix_of(model(8))) < 1e-14
    for n in (4, 8, 16, 30):
        gates = encode(model(n))
        assert cnots(gates) <= per_site * n
    # Short of the closing Hadamards and CNOTs, the state is that of the coefficients.
    x, z, amplitudes = masks(model(30))
    indices = [flips << 30 | signs for flips, signs in zip(x, z, strict=True)]
    assert wide_error(gates[:-60], indices, amplitudes, 60) < 2e-14


def test_a_sum_of_all_words_is_prepared_densely():
    words = [a + b + c + d for a in "IXYZ" for b in "IXYZ" for c in "IXYZ" for d in "IXYZ"]
    terms = {letters: np.exp(1j * k * k) for k, letters in enumerate(words)}
    gates = encode(terms)
    assert error(gates, matrix_of(terms)) < 1e-14
    assert cnots(gates) < 2**8


@pytest.mark.parametrize("name", ["h2", "lih-parity", "lih-jordan-wigner"])
def test_transcorrelated_molecules(shared, name):
    terms = read_terms(shared / "hamiltonians" / f"{name}.txt")
    gates = encode(terms)
    assert error(gates, matrix_of(terms)) < 3e-14
    assert cnots(gates) < 8 * len(terms)
