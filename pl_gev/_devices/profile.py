"""What is known about one device."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from pl_gev._devices.sender import Sender

DOUBLE_PRECISION = float(np.finfo(float).eps)


class Timing(NamedTuple):
    """Rough seconds for each circuit, gate and shot, and for each amplitude that a gate touches."""

    circuit: float
    gate: float
    shot: float
    amplitude: float = 0.0


_HARDWARE_TIMING = Timing(circuit=1.0, gate=1e-3, shot=3e-4)


@dataclass(frozen=True)
class Profile:
    """The defaults describe hardware, and are safe for a device of which nothing is known."""

    timing: Timing = _HARDWARE_TIMING
    #: Whether it is known to be a simulator on this machine.
    local: bool = False
    #: A simulator stores ``entries_per_qubit ** qubits`` numbers: 2 for a state vector, 4 for a
    #: density matrix. None for hardware, and for simulators that compress their state.
    entries_per_qubit: int | None = None
    #: Whether wires that the circuit leaves alone take up memory too.
    simulates_spare_wires: bool = False
    precision: float = DOUBLE_PRECISION
    #: If ``precision`` is only a safe guess: the best that it may be.
    best_precision: float | None = None
    #: Whether a simulator adds noise of its own, other than that of shots.
    noisy: bool = False
    #: Whether StatePrep may be left to the device, because it sets the amplitudes directly.
    loads_states: bool = False
    #: If it needs those amplitudes as a fresh array, their type.
    state_dtype: Any = None
    #: Whether qp.state() gives the noise-free state vector, in the order of the wires.
    amplitudes: bool = False
    #: False for a device that gives exact expectation values and nothing else.
    gives_probabilities: bool = True
    own_gradients: tuple[str, ...] = ()
    #: PennyLane's method for an exact post-selecting measurement, if one works.
    mcm_method: str | None = None
    #: The shots that it takes when asked for none.
    default_shots: int | None = None
    #: Why it cannot be used at all, or without shots, and what to do instead.
    refusal: str | None = None
    no_exact_values: str | None = None
    #: Whether nothing rules out that a value without shots is one random run of its noise.
    may_be_random: bool = False
    #: The least and the most shots that it accepts for one circuit, and the most in one job.
    min_shots: int = 1
    shot_limit: float = math.inf
    circuits_per_job: float = math.inf
    shots_per_job: float = math.inf
    #: A further limit on a job that has no shots.
    exact_circuits_per_job: float = math.inf
    #: Whether a gate that is followed by its inverse is run, and not cancelled; None if not known.
    keeps_folds: bool | None = None
    #: A device to run on in place of the user's.
    stand_in: Any = None
    before_job: Callable[[], None] = lambda: None
    #: Given the device and the shots, the way to send it jobs.
    sender: Callable[[Any, int | None], Sender] = lambda device, shots: Sender(device)
    #: The fields that differ for the device inside a transform, beyond those that always do.
    if_wrapped: dict[str, Any] = field(default_factory=dict)
