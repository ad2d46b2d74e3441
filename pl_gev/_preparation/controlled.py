"""A reflection of one qubit under many controls, exact only up to known phases.

A preparation can allow for any phase that a gate leaves on a basis state. With that freedom, 1 to
8 controls take 1, 3, 6, 10, 16, 24, 32 and 40 CNOTs, and no other qubit is borrowed.
"""

import math
from collections.abc import Sequence
from functools import cache

from pl_gev._base.gate import Gate
from pl_gev._preparation.gates import inverse

# Up to here a walk through all parities of the controls is no longer than a commutator.
_MAX_WALK = 4


@cache
def reflection_cnots(controls: int) -> int:
    outer = outer_count(controls)
    return 2 * _flip_cnots(outer) + _flip_cnots(controls - outer)


@cache
def outer_count(controls: int) -> int:
    """How many of the controls are best put in the outer group, which is paid for twice."""
    if controls < 2:
        return 0
    return min(range(1, controls), key=lambda k: 2 * _flip_cnots(k) + _flip_cnots(controls - k))


def reflection(
    outer: Sequence[int], inner: Sequence[int], target: int, polar: float, azimuth: float
) -> list[Gate]:
    """Reflect the target in the axis with these Bloch angles, where all the controls are 1.

    Where the inner controls are all 1 and the outer ones are not, the target gets a Z. Wherever the
    inner ones are all 1, there is also a factor `flip_phase`.
    """
    wire = (target,)

    def about(polar: float, controls: Sequence[int]) -> list[Gate]:
        tilt = polar - math.pi / 2
        return [Gate("RY", wire, -tilt), *_flip(controls, target), Gate("RY", wire, tilt)]

    if outer:
        # A reflection half way to the axis carries Z onto it, and cancels if there is no Z.
        halfway = about(polar / 2, outer)
        gates = [*halfway, *_sign(inner, target), *inverse(halfway)]
    else:
        gates = about(polar, inner)
    return [Gate("RZ", wire, -azimuth), *gates, Gate("RZ", wire, azimuth)]


def flip_phase(controls: int) -> complex:
    """The factor that comes with an X or a Z under this many controls."""
    return 1 if controls < 2 else -1j


def _flip_cnots(controls: int) -> int:
    if controls < 2:
        return controls
    if controls <= _MAX_WALK:
        return 2**controls
    return 2 * _flip_cnots(controls // 2) + 2 * _flip_cnots(controls - controls // 2)


def _flip(controls: Sequence[int], target: int) -> list[Gate]:
    """X times `flip_phase`, where the controls are all 1."""
    if len(controls) < 2:
        return [Gate("CNOT" if controls else "PauliX", (*controls, target))]
    hadamard = Gate("Hadamard", (target,))
    return [hadamard, *_sign(controls, target), hadamard]


def _sign(controls: Sequence[int], target: int) -> list[Gate]:
    """Z times `flip_phase`, where the controls are all 1."""
    count, wire = len(controls), (target,)
    if count < 2:
        return [Gate("Hadamard", wire), *_flip(controls, target), Gate("Hadamard", wire)]
    if count <= _MAX_WALK:
        gates = []
        for step in range(1, 2**count + 1):
            control = controls[min((step & -step).bit_length(), count) - 1]
            gates.append(Gate("RZ", wire, (1 if step % 2 else -1) * math.pi / 2**count))
            gates.append(Gate("CNOT", (control, target)))
        return gates
    # The four turns cancel unless both halves of the controls flip the target between them.
    first, second = _flip(controls[: count // 2], target), _flip(controls[count // 2 :], target)
    turn, back = Gate("RZ", wire, math.pi / 4), Gate("RZ", wire, -math.pi / 4)
    return [turn, *first, back, *second, turn, *inverse(first), back, *inverse(second)]
