"""A small state from a chain of CNOTs between neighbouring qubits, with fitted angles.

A state has 2·2**n real parameters and each CNOT makes room for four more angles, so about 2**n / 2
CNOTs are enough. No formula gives those angles, so they are fitted to the amplitudes, to rounding
error. The fit sees the encoded matrices only, never trained angles.
"""

import itertools
import math
from functools import cache

import numpy as np

from pl_gev._base.gate import Gate

# Beyond this many qubits the fit takes longer than the circuits it shortens.
MAX_CHAIN_QUBITS = 7
_ATTEMPTS = 5
_STEPS = 80
_EXACT = 4e-15


def chain_cnots(qubits: int) -> int:
    """The length of the first chain tried."""
    # Counting parameters gives the fewest CNOTs. Fits need about an eighth more.
    fewest = math.ceil((2**qubits - 1 - qubits) / 2)
    return fewest + (fewest + 6) // 8


def fitted_chain(state: np.ndarray) -> list[Gate] | None:
    """The first of ever longer chains that is exact, if any is."""
    qubits = len(state).bit_length() - 1
    cnots = chain_cnots(qubits)
    rng = np.random.default_rng(0)  # the same matrices always get the same circuit
    for attempt in range(_ATTEMPTS):
        gates = _chain(qubits, cnots + attempt * math.ceil(cnots / 16))
        angles = _fit_angles(gates, state, rng.uniform(-np.pi, np.pi, len(gates)))
        if angles is not None:
            return [
                gate if gate.name == "CNOT" else gate._replace(angle=angle)
                for gate, angle in zip(gates, angles.tolist(), strict=True)
            ]
    return None


def _chain(qubits: int, cnots: int) -> list[Gate]:
    """A brick wall of CNOTs, each followed by the four rotations that do not commute with it."""
    gates = [Gate(name, (qubit,)) for qubit in range(qubits) for name in ("RY", "RZ")]
    bricks = [*range(1, qubits - 1, 2), *range(0, qubits - 1, 2)]
    for control in itertools.islice(itertools.cycle(bricks), cnots):
        gates.append(Gate("CNOT", (control, control + 1)))
        gates += [Gate(name, (control,)) for name in ("RY", "RZ")]
        gates += [Gate(name, (control + 1,)) for name in ("RY", "RX")]
    return gates


def _fit_angles(gates: list[Gate], target: np.ndarray, angles: np.ndarray) -> np.ndarray | None:
    """Levenberg-Marquardt on the part of the prepared state that is orthogonal to the target."""

    def linearize(angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rows = _state_and_slopes(gates, angles, len(target))
        rows = (rows - np.outer(rows @ target.conj(), target)).view(float)
        return rows[0], rows[1:]

    damping = 1.0
    error, slopes = linearize(angles)
    for _ in range(_STEPS):
        distance = np.linalg.norm(error)
        if distance <= _EXACT:
            return angles
        normal = slopes.T @ slopes + (damping * distance**2 + 1e-14) * np.eye(len(error))
        trial = angles - slopes @ np.linalg.solve(normal, error)
        trial_error, trial_slopes = linearize(trial)
        if np.linalg.norm(trial_error) < distance:
            angles, error, slopes, damping = trial, trial_error, trial_slopes, damping / 3
        else:
            damping *= 4
    return None


def _state_and_slopes(gates: list[Gate], angles: np.ndarray, size: int) -> np.ndarray:
    """Row 0 is the prepared state, and row k + 1 its derivative by the angle of gate k."""
    rows = np.zeros((len(gates) + 1, size), dtype=complex)
    rows[0, 0] = 1
    for count, (gate, angle) in enumerate(zip(gates, angles, strict=True), start=1):
        sources, factors = _action(gate, size)
        live = rows[:count]
        if gate.name == "CNOT":
            live[:] = live[:, sources]
        else:
            live[:] = math.cos(angle / 2) * live + math.sin(angle / 2) * factors * live[:, sources]
            rows[count] = factors * rows[0, sources] / 2
    return rows


@cache
def _action(gate: Gate, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The CNOT, or -i times the rotation's Pauli, as a permutation of amplitudes with factors."""
    index, bit = np.arange(size), size >> (gate.qubits[-1] + 1)
    control = size >> (gate.qubits[0] + 1)
    signs = np.where(index & bit, -1, 1)
    return {
        "CNOT": (np.where(index & control, index ^ bit, index), np.ones(size)),
        "RX": (index ^ bit, np.full(size, -1j)),
        "RY": (index ^ bit, -signs),
        "RZ": (index, -1j * signs),
    }[gate.name]
