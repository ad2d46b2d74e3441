"""Any state of n qubits in 2**n - n - 1 CNOTs, in closed form.

A multiplexer applies its own one-qubit gate for each value of k controls. One can clear the last
qubit of a state, the next the qubit before, and so on; the preparation is that run backwards. Up
to a diagonal, which only changes the phases of what is left to clear, a multiplexer takes 2**k - 1
CNOTs (Bergholm, Vartiainen, Möttönen and Salomaa, Phys. Rev. A 71, 052330).

A gate [[p, q], [-q*, p*]] of SU(2) is held as its top row, along the first axis of an array.
"""

import itertools

import numpy as np

from pl_gev._base.gate import Gate


def multiplexer_cnots(qubits: int) -> int:
    return 2**qubits - qubits - 1


def multiplexer_gates(state: np.ndarray) -> list[Gate]:
    stages = []
    for target in reversed(range(len(state).bit_length() - 1)):
        low, high = state[::2], state[1::2]
        # Angles, unlike quotients, stay sound for zeros and for subnormal numbers.
        tilt = np.arctan2(np.abs(high), np.abs(low))
        clearing = np.array([np.cos(tilt) * _phase(low), np.sin(tilt) * _phase(high)]).conj()
        factors, diagonal = _factorize(clearing)
        stages.append(_undo(factors, target))
        state = np.hypot(np.abs(low), np.abs(high)) * diagonal.conj()
    return list(itertools.chain.from_iterable(reversed(stages)))


def _factorize(multiplexer: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Plain gates that, with CZs in between and then a diagonal, make up the multiplexer.

    Of the diagonal, only the half in which the target is 0 is returned.
    """
    size = multiplexer.shape[1]
    run = multiplexer[:, None, :]  # the second axis is time, and the third the controls' value
    diagonal = np.ones(size, dtype=complex)
    while (count := run.shape[1]) < size:
        half = size // count // 2
        first, second, left_over = _remove_control(run[..., :half], run[..., half:])
        run = np.stack([first, second], axis=2).reshape(2, 2 * count, half)
        # Each controlled iZ is a CZ, and a factor i where its control is 1.
        diagonal *= np.tile(np.append(left_over, left_over.conj() * 1j ** (count % 4)), count)
    return run[..., 0], diagonal


def _remove_control(off: np.ndarray, on: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Solve off = r·second·first and on = r†·second·iZ·first, with r = diag(ρ, ρ*).

    Each r is absorbed by the multiplexer that follows it in time. The last ρ is returned.
    """
    rho = np.sqrt(_squared_phases(on[0] * off[0].conj(), on[1] * off[1].conj()))
    before = np.concatenate([np.ones_like(rho[:1]), rho[:-1]])
    absorbed = np.array([before, before.conj()])
    off, on = off * absorbed * rho.conj(), on * absorbed.conj() * rho
    # This is second·iZ·second†. Its corner is i times a positive number, so nothing cancels below.
    corner, side = _product(on, _adjoint(off))
    second = _normalized(np.array([1 + corner.imag, 1j * side]))
    return _normalized(_product(_adjoint(second), off)), second, rho[-1]


def _squared_phases(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The ρ² that make r·on·off†·r traceless. Each depends on the one before it in time."""
    squares = []
    for lefts, rights in zip(left.T.tolist(), right.T.tolist(), strict=True):
        square = 1 + 0j
        for a, b in zip(lefts, rights, strict=True):
            corner = a * square.conjugate() + b * square
            length = abs(corner)
            square = 1j * corner.conjugate() / length if length > 1e-100 else 1 + 0j
            squares.append(square)
    return np.array(squares).reshape(left.T.shape).T


def _undo(factors: np.ndarray, target: int) -> list[Gate]:
    """The inverse of the factors and their CZs.

    Each factor is RZ·RY·RZ, and the RZs on the two sides of a CZ join. Between Hadamards, those
    become RXs and the CZs become CNOTs.
    """
    p, q = _adjoint(factors)[:, ::-1]
    total, difference = -np.angle(p), -np.angle(-q)
    x_angles = np.append(total - difference, 0) + np.append(0, total + difference)
    y_angles = -2 * np.arctan2(np.abs(q), np.abs(p))
    wire = (target,)
    cnots = [Gate("CNOT", (target - 1 - level, target)) for level in range(target)]
    gates = [Gate("Hadamard", wire), Gate("RX", wire, float(x_angles[0]))]
    for step, (y, x) in enumerate(zip(y_angles.tolist(), x_angles[1:].tolist(), strict=True)):
        if step:
            gates.append(cnots[(step & -step).bit_length() - 1])
        gates += Gate("RY", wire, y), Gate("RX", wire, x)
    return [*gates, gates[0]]


def _product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.array([a[0] * b[0] - a[1] * b[1].conj(), a[0] * b[1] + a[1] * b[0].conj()])


def _adjoint(gate: np.ndarray) -> np.ndarray:
    return np.array([gate[0].conj(), -gate[1]])


def _normalized(gate: np.ndarray) -> np.ndarray:
    return gate / np.linalg.norm(gate, axis=0)


def _phase(numbers: np.ndarray) -> np.ndarray:
    return np.exp(1j * np.angle(numbers))
