"""The devices of Amazon Braket's plugin."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pennylane as qp

from pl_gev._base.errors import require
from pl_gev._devices.braket_jobs import BASIC_GATES, TaskSender
from pl_gev._devices.profile import Profile, Timing
from pl_gev._internals import of_braket

MODULE = "braket.pennylane_plugin"
_PROGRAM, _PROGRAM_SET = "braket.ir.openqasm.program", "braket.ir.openqasm.program_set"


def create(name: str, wires: tuple[Hashable, ...], seed: int) -> tuple[Any, bool]:
    """The local simulator takes no seed, so each of its simulations is handed a generator."""
    simulator = require("braket.default_simulator", "braket").StateVectorSimulator()
    initialize, rng = simulator.initialize_simulation, np.random.default_rng(seed)

    def initialize_seeded(**options: Any) -> Any:
        simulation = initialize(**options)
        of_braket.sample_with(simulation, rng)
        return simulation

    simulator.initialize_simulation = initialize_seeded
    return qp.device(name, wires=wires, backend=simulator), True


def profile(device: Any, wires: int) -> Profile:
    properties = of_braket.wrapped_device(device).properties
    least, most = properties.service.shotsRange
    noisy = of_braket.noise_model(device) is not None
    found = Profile(min_shots=max(least, 1), shot_limit=most, noisy=noisy)
    if limits := properties.action.get(_PROGRAM_SET):
        found = replace(
            found,
            shot_limit=min(most, limits.maximumTotalShots),
            circuits_per_job=limits.maximumExecutables,
            shots_per_job=limits.maximumTotalShots,
        )
    if not isinstance(device, require(MODULE, "braket").BraketLocalQubitDevice):
        return _in_the_cloud(device, found, program_sets=limits is not None)
    pure = any(
        own.name == "StateVector" for own in properties.action[_PROGRAM].supportedResultTypes
    )
    return replace(
        found,
        timing=Timing(circuit=5e-3, gate=1e-3, shot=5e-6, amplitude=5e-9),
        local=True,
        entries_per_qubit=2 if pure else 4,
        simulates_spare_wires=True,
        amplitudes=pure and not noisy,
    )


def _in_the_cloud(device: Any, found: Profile, program_sets: bool) -> Profile:
    settings, refusal = of_braket.cloud_settings(device), None
    if lacking := sorted(g for g in BASIC_GATES if not device.capabilities.supports_operation(g)):
        remedy = "Open it without verbatim=True, so that Braket compiles them."
        refusal = f"they need the gates {', '.join(lacking)}, which it lacks. " + (
            remedy if settings.verbatim else "Use another device."
        )
    return replace(
        found,
        refusal=refusal,
        circuits_per_job=found.circuits_per_job if program_sets else 1,
        exact_circuits_per_job=1,
        keeps_folds=settings.aws_device.type == "SIMULATOR" or settings.verbatim,
        sender=lambda device, shots: TaskSender(device, program_sets and bool(shots)),
    )
