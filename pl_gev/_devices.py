"""Opening a PennyLane device, and knowing what it can do."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pennylane as qp
import psutil

from pl_gev._backends.base import Abilities

_ABILITIES = {
    "lightning.qubit": Abilities(("adjoint",), amplitudes=True, max_shots=10**6),
    "default.qubit": Abilities(("backprop", "adjoint"), amplitudes=True, max_shots=10**6),
}
_MCM_METHODS = {"default.qubit": "deferred", "lightning.qubit": "tree-traversal"}


@dataclass
class OpenDevice:
    """A device, with the wires and shots that a circuit is to use on it."""

    device: Any
    #: The device's labels. A circuit uses as many as it needs, from the first on.
    wires: tuple[Hashable, ...]
    shots: int | None
    abilities: Abilities

    def execute(self, tapes: Sequence[Any]) -> Sequence[Any]:
        """Run tapes as one batch."""
        return qp.execute(tapes, self.device, diff_method=None)

    def qnode(self, circuit: Callable[..., Any], shots: int | None, **options: Any) -> Any:
        return qp.QNode(circuit, self.device, shots=shots, **options)

    def state(self, tape: Any) -> np.ndarray:
        """The state vector over the tape's wires, in the order of ``wires``."""
        (state,) = self.execute([tape])
        return np.asarray(state).reshape(2 ** len(tape.wires), -1)[:, 0]

    def mcm_method(self) -> str:
        if self.device.name not in _MCM_METHODS:
            raise ValueError(
                f'postselection="mid-circuit" runs on {" and ".join(_MCM_METHODS)} only; '
                'postselection="deferred" gives the same value on any device.'
            )
        return _MCM_METHODS[self.device.name]

    def seconds_per_circuit(self, gates: int, shots: int | None) -> float:
        return gates * (1e-4 + 1e-9 * 2 ** len(self.wires)) + 1e-6 * (shots or 0)


def open_device(
    device: Any, wires: tuple[Hashable, ...], shots: int | None, rng: np.random.Generator
) -> OpenDevice:
    """Create a device from its name on ``wires``, or take the user's with its own labels."""
    if isinstance(device, str):
        _check_memory(len(wires))
        device = qp.device(device, wires=wires, seed=int(rng.integers(2**31)))
    labels = wires if device.wires is None else tuple(device.wires)
    return OpenDevice(device, labels, shots, _ABILITIES.get(device.name, Abilities()))


def _check_memory(qubits: int) -> None:
    needed, available = 4 * 16 * 2**qubits, psutil.virtual_memory().available
    if needed > available:
        raise ValueError(
            f"Simulating {qubits} qubits needs about {needed / 2**30:.3g} GiB of memory, but "
            f'{available / 2**30:.3g} GiB is free. Use circuit="direct", which needs a third of '
            'the qubits, or device="model", which needs no state vector.'
        )
