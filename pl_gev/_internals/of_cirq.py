"""Private names of pennylane-cirq and of Cirq's simulators."""

from typing import Any

import numpy as np


def simulator_of(device: Any) -> Any:
    return getattr(device, "_simulator", None)


def remake_simulator(device: Any, **options: Any) -> None:
    """Only one of the plugin's devices takes a simulator as an argument."""
    device._simulator = type(device._simulator)(**options)


def dtype_of(simulator: Any) -> Any:
    return getattr(simulator, "_dtype", np.complex64)
