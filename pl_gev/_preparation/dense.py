"""Any state, from all of its amplitudes."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from pl_gev._base.gate import Gate
from pl_gev._preparation.chain import MAX_CHAIN_QUBITS, chain_cnots, fitted_chain
from pl_gev._preparation.multiplexers import multiplexer_cnots, multiplexer_gates

#: What a few passes of double-precision arithmetic leave in a unit vector.
ROUNDING = 2e-15


def unit_vector(amplitudes: ArrayLike) -> np.ndarray:
    """A complex vector of norm 1. One that has it already keeps every bit."""
    vector = np.ascontiguousarray(amplitudes, dtype=complex)
    parts = vector.view(float)
    largest = np.abs(parts).max()
    if largest <= 1 and abs(np.linalg.norm(parts) - 1) <= ROUNDING:
        return vector
    parts = parts / largest  # or the squares could overflow
    return (parts / np.linalg.norm(parts)).view(complex)


def dense_gates(state: ArrayLike) -> Sequence[Gate]:
    """Gates for a vector of 2**n amplitudes: a fitted chain if n is small, else multiplexers."""
    return _compile(unit_vector(state).tobytes())


def dense_cnots(qubits: int) -> int:
    """The CNOTs that `dense_gates` takes, unless its first fit fails."""
    return chain_cnots(qubits) if qubits <= MAX_CHAIN_QUBITS else multiplexer_cnots(qubits)


@lru_cache(maxsize=128)
def _compile(amplitudes: bytes) -> tuple[Gate, ...]:
    state = np.frombuffer(amplitudes, dtype=complex)
    chain = fitted_chain(state) if len(state) <= 2**MAX_CHAIN_QUBITS else None
    return tuple(multiplexer_gates(state) if chain is None else chain)
