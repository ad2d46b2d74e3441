"""Dense states, against lightning.qubit."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from preparation_checks import cnots, error, random_amplitudes

from pl_gev._preparation import chain, dense_gates
from pl_gev._preparation.multiplexers import multiplexer_gates

AWKWARD = {
    "basis state": lambda size: np.eye(size)[5],
    "uniform": np.ones,
    "identity": lambda size: np.eye(int(size**0.5)).ravel(),
    "real": lambda size: random_amplitudes(0, size).real,
    "graded": lambda size: np.logspace(0, -14, size),
    "subnormal": lambda size: np.logspace(-323, 0, size) * 1j ** np.arange(size),
}


@pytest.mark.parametrize(("qubits", "most"), [(1, 0), (2, 1), (3, 3), (4, 8), (5, 17), (6, 36)])
def test_a_small_state_takes_few_cnots_between_neighbours(qubits, most):
    state = random_amplitudes(qubits, 2**qubits)
    gates = dense_gates(state)
    assert error(gates, state) < 1e-14
    assert cnots(gates) <= most
    assert all(gate.qubits[1] == gate.qubits[0] + 1 for gate in gates if gate.name == "CNOT")


@pytest.mark.parametrize("qubits", [8, 9, 11])
def test_a_large_state_takes_fewer_cnots_than_it_has_amplitudes(qubits):
    state = random_amplitudes(qubits, 2**qubits)
    gates = dense_gates(state)
    assert error(gates, state) < 2e-14
    assert cnots(gates) == 2**qubits - qubits - 1


@pytest.mark.parametrize("size", [16, 256])
@pytest.mark.parametrize("kind", AWKWARD)
def test_awkward_states(kind, size):
    state = AWKWARD[kind](size)
    assert error(dense_gates(state), state) < 1e-14


@given(st.integers(1, 6), st.data())
def test_multiplexers_on_zeros_ties_and_tiny_amplitudes(qubits, data):
    entries = st.sampled_from([0, 0, 1, -1, 1j, 1e-8, -1e-15j, 1e-200, 0.3 - 0.4j])
    state = np.array(data.draw(st.lists(entries, min_size=2**qubits, max_size=2**qubits)), complex)
    state[data.draw(st.integers(0, 2**qubits - 1))] = 1
    assert error(multiplexer_gates(state / np.linalg.norm(state)), state) < 1e-14


def test_multiplexers_take_over_from_a_fit_that_fails(monkeypatch):
    monkeypatch.setattr(chain, "_STEPS", 1)
    state = random_amplitudes(404, 16)
    gates = dense_gates(state)
    assert error(gates, state) < 1e-14
    assert cnots(gates) == 11


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_the_scale_does_not_matter(scale):
    state = random_amplitudes(0, 8)
    assert error(dense_gates(scale * state), state) < 1e-14
