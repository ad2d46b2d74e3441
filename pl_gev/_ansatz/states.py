"""The basis states on which an ansatz acts: its first columns become U|s_0>, U|s_1>, ..."""

from dataclasses import replace
from typing import Any

import numpy as np

from pl_gev._ansatz.base import Unitary
from pl_gev._ansatz.recorded import Recorded

_FLIPS = ("PauliX", "CNOT", "Toffoli")


def check_states(states: Any, k: int | None) -> list[list[int]]:
    """As rows of bits. One state may come by itself, and any as a text such as "1100"."""
    try:
        rows = [states] if isinstance(states, str) else list(states)
        bits = np.atleast_2d([[*map(int, row)] if isinstance(row, str) else row for row in rows])
    except (TypeError, ValueError):
        bits = np.empty(0)
    if bits.ndim != 2 or not bits.size or not all(bit in (0, 1) for bit in bits.flat):
        raise ValueError(
            "states must list basis states, each with one bit for each wire, such as "
            f"[[1, 1, 0, 0], [1, 0, 0, 1]]; got {states!r}."
        )
    if len(np.unique(bits, axis=0)) < len(bits):
        raise ValueError("states holds one state twice; each eigenvalue needs a different one.")
    if k is not None and k != len(bits):
        raise ValueError(f"k={k} needs as many states, and there are {len(bits)}; leave k out.")
    return bits.astype(int).tolist()


def with_states(ansatz: Unitary, states: list[list[int]], size: int) -> Recorded:
    """The ansatz, after fixed gates that take |j> to the j-th of ``states``."""
    if isinstance(ansatz, Recorded) and ansatz.states:
        if ansatz.states == states:
            return ansatz
        raise ValueError("This ansatz was trained on other states; pass the ansatz itself again.")
    indices = [int("".join(map(str, bits)), 2) for bits in states]
    if len(states[0]) != ansatz.qubits or max(indices) >= size:
        raise ValueError(
            f"Each of states must have {ansatz.qubits} bits, one for each wire, and stand for one "
            f"of the problem's {size} rows; got {states}."
        )
    listing = [
        entry
        for flip in reversed(_sorting_flips(indices))
        for entry in _listed(*flip, ansatz.qubits)
    ]
    own = ansatz if isinstance(ansatz, Recorded) else Recorded.gate_by_gate(ansatz)
    listing += own.listing
    return replace(own, shape=ansatz.shape, listing=listing, layers=ansatz.layers, states=states)


def _sorting_flips(indices: list[int]) -> list[tuple[int, int]]:
    """Masks of controls and of a target, for controlled flips that take ``indices[j]`` to j.

    This is Miller, Maslov and Dueck's synthesis. A flip whose controls form a number of at least j
    leaves alone all that are in place already.
    """
    flips = []
    for place in range(len(indices)):
        while (index := indices[place]) != place:
            missing = place & ~index
            target = _highest(missing or index & ~place)
            available, controls = index & ~target if missing else place, 0
            while controls < place:
                controls |= _highest(available & ~controls)
            flips.append((controls, target))
            indices = [i ^ target if i & controls == controls else i for i in indices]
    return flips


def _highest(bits: int) -> int:
    return 1 << bits.bit_length() - 1


def _listed(controls: int, target: int, qubits: int) -> list[list]:
    wires = [wire for wire in range(qubits) if controls >> qubits - 1 - wire & 1]
    wires.append(qubits - target.bit_length())
    if len(wires) <= len(_FLIPS):
        return [[_FLIPS[len(wires) - 1], wires, None, None]]
    import pennylane as qp  # only here, so that the model seldom waits for it

    from pl_gev._ansatz.tracing import fixed_gates

    with qp.QueuingManager.stop_recording():
        gates = fixed_gates([qp.MultiControlledX(wires)], [*range(qubits)])
    return [[gate.name, [*gate.qubits], None, gate.angle] for gate in gates]
