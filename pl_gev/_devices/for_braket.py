"""The devices of Amazon Braket's plugin."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pennylane as qp

from pl_gev._base.errors import require
from pl_gev._devices.braket_jobs import BASIC_GATES, TaskSender
from pl_gev._devices.profile import Profile, Timing
from pl_gev._devices.sender import Sender

MODULE = "braket.pennylane_plugin"


def create(name: str, wires: tuple[Hashable, ...], seed: int) -> tuple[Any, bool]:
    """The local simulator takes no seed, so each of its simulations is handed a generator."""
    simulator = require("braket.default_simulator", "braket").StateVectorSimulator()
    initialize, rng = simulator.initialize_simulation, np.random.default_rng(seed)

    def initialize_seeded(**options: Any) -> Any:
        simulation = initialize(**options)
        simulation._rng_generator = rng
        return simulation

    simulator.initialize_simulation = initialize_seeded
    return qp.device(name, wires=wires, backend=simulator), True


def profile(device: Any, wires: int) -> Profile:
    properties = device._device.properties
    least, most = properties.service.shotsRange
    found = Profile(min_shots=max(least, 1), shot_limit=most)
    if device._max_program_set_executables is not None:
        limits = properties.action["braket.ir.openqasm.program_set"]
        found = replace(
            found,
            shot_limit=min(most, limits.maximumTotalShots),
            circuits_per_job=device._max_program_set_executables,
            shots_per_job=limits.maximumTotalShots,
        )
    if not isinstance(device, require(MODULE, "braket").BraketLocalQubitDevice):
        return _in_the_cloud(device, found)
    pure = "StateVector" in device._braket_result_types
    noisy = device._noise_model is not None
    return replace(
        found,
        timing=Timing(circuit=5e-3, gate=1e-3, shot=5e-6, amplitude=5e-9),
        local=True,
        entries_per_qubit=2 if pure else 4,
        simulates_spare_wires=True,
        noisy=noisy,
        amplitudes=pure and not noisy,
    )


def _in_the_cloud(device: Any, found: Profile) -> Profile:
    program_sets = device._max_program_set_executables is not None
    simulator = getattr(device._device, "type", None) == "SIMULATOR"

    def sender(device: Any, shots: int | None) -> Sender:
        if device._verbatim or not all(map(device.capabilities.supports_operation, BASIC_GATES)):
            return Sender(device)
        return TaskSender(device, program_sets and bool(shots))

    return replace(
        found,
        noisy=device._noise_model is not None,
        circuits_per_job=found.circuits_per_job if program_sets else 1,
        exact_circuits_per_job=1,
        keeps_folds=simulator or device._verbatim,
        sender=sender,
    )
