"""PennyLane's own simulators, and Lightning in all its builds."""

from typing import Any

import numpy as np
import pennylane as qp
from pennylane_lightning.lightning_base.lightning_base import LightningBase

from pl_gev._devices import for_others
from pl_gev._devices.profile import Profile, Timing
from pl_gev._devices.simulators import BroadcastSender, LightningSender, TransformedSender

MODULE = "pennylane"
create = for_others.create


def profile(device: Any, wires: int) -> Profile:
    if isinstance(device, qp.devices.DefaultQubit):
        return Profile(
            Timing(circuit=1e-4, gate=2e-6, shot=2e-7, amplitude=1e-8),
            local=True,
            entries_per_qubit=2,
            loads_states=True,
            amplitudes=True,
            own_gradients=("backprop", "adjoint"),
            mcm_method="deferred",
            sender=lambda device, shots: BroadcastSender(device),
            if_wrapped={"sender": TransformedSender},
        )
    if isinstance(device, qp.devices.DefaultMixed):
        return Profile(
            Timing(circuit=1e-3, gate=3e-5, shot=2e-7, amplitude=3e-8),
            local=True,
            entries_per_qubit=4,
            own_gradients=("backprop",),
            sender=lambda device, shots: BroadcastSender(device),
            if_wrapped={"sender": TransformedSender},
        )
    if isinstance(device, LightningBase):
        return Profile(
            Timing(circuit=2e-4, gate=1e-5, shot=2e-7, amplitude=1e-9),
            local=True,
            entries_per_qubit=2,
            simulates_spare_wires=True,
            precision=float(np.finfo(device.c_dtype).eps),
            loads_states=True,
            amplitudes=True,
            state_dtype=None if device.name == "lightning.qubit" else device.c_dtype,
            own_gradients=("adjoint",),
            mcm_method="tree-traversal",
            sender=lambda device, shots: LightningSender(device),
        )
    if device.name == "default.tensor":
        return Profile(
            Timing(circuit=1e-2, gate=2e-3, shot=0), local=True, gives_probabilities=False
        )
    return for_others.profile(device, wires)
