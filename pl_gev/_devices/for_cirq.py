"""The simulators of pennylane-cirq."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pennylane as qp

from pl_gev._base.errors import require
from pl_gev._devices.limits import ONE_TRAJECTORY, USE_SHOTS
from pl_gev._devices.profile import Profile, Timing
from pl_gev._internals import of_cirq

MODULE = "pennylane_cirq"


def create(name: str, wires: tuple[Hashable, ...], seed: int) -> tuple[Any, bool]:
    device = qp.device(name, wires=wires)
    target = device.target_device
    if name in ("cirq.simulator", "cirq.mixedsimulator"):
        # The plugin's own simulator has no seed, and works in single precision.
        of_cirq.remake_simulator(target, seed=seed, dtype=np.complex128)
    elif name == "cirq.qsim":
        of_cirq.remake_simulator(target, seed=seed)
    else:
        return device, False
    return device, True


def profile(device: Any, wires: int) -> Profile:
    cirq = require("cirq", "cirq")
    simulator = of_cirq.simulator_of(device)
    noisy = getattr(simulator, "noise", cirq.NO_NOISE) != cirq.NO_NOISE
    mixed = isinstance(simulator, cirq.DensityMatrixSimulator)
    in_order = list(device.wire_map.values()) == list(range(len(device.wires)))
    return Profile(
        Timing(circuit=5e-3, gate=5e-4, shot=2e-6, amplitude=5e-9),
        local=isinstance(simulator, cirq.SimulatesFinalState | cirq.SimulatesAmplitudes),
        entries_per_qubit=4 if mixed else 2,
        simulates_spare_wires=True,
        precision=float(np.finfo(of_cirq.dtype_of(simulator)).eps),
        noisy=noisy,
        no_exact_values=f"{ONE_TRAJECTORY} {USE_SHOTS}" if noisy and not mixed else None,
        amplitudes=isinstance(simulator, cirq.Simulator) and in_order and not noisy,
    )
