"""PennyLane's parameter-shift rule, which shifts one gate at a time, as two tables."""

from typing import NamedTuple

import numpy as np


class GateShifts(NamedTuple):
    #: A row for each circuit: what it adds to the angle of each gate.
    shifts: np.ndarray
    #: A row for each trained angle: the weight of each circuit in the derivative by it.
    weights: np.ndarray


def gate_shifts(frequencies: dict[int, tuple[float, ...]], by_gate: np.ndarray) -> GateShifts:
    """For the gates with these numbers and frequencies.

    ``by_gate[i, j]`` is the derivative of gate j's angle by trained angle i.
    """
    from pennylane.gradients import generate_shift_rule

    rules = [generate_shift_rule(own) for own in frequencies.values()]
    gates = np.repeat(list(frequencies), [len(rule) for rule in rules])
    weights, shifts = np.concatenate(rules).T
    return GateShifts(
        np.eye(by_gate.shape[1])[gates] * shifts[:, None], by_gate[:, gates] * weights
    )
