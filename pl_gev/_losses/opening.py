"""From what the user passed as ``device`` to a backend."""

from typing import Any

import numpy as np

from pl_gev._devices.abilities import is_model
from pl_gev._devices.execution_options import PLAIN, ExecutionOptions
from pl_gev._loss_circuits import Circuit
from pl_gev._loss_circuits.expval import ExpvalCircuit
from pl_gev._losses.backend import Backend
from pl_gev._losses.expval_on_model import ExpvalOnModel
from pl_gev._losses.on_model import ModelBackend


def open_backend(
    circuit: Circuit,
    device: Any,
    shots: int | None,
    rng: np.random.Generator,
    options: ExecutionOptions = PLAIN,
) -> Backend:
    """The backends for devices are imported only here, because they need PennyLane."""
    if isinstance(circuit, ExpvalCircuit):
        if is_model(device):
            return ExpvalOnModel(circuit, shots, rng)
        from pl_gev._losses.expval_on_device import ExpvalOnDevice

        return ExpvalOnDevice(circuit, shots, rng, device, options)
    if is_model(device):
        return ModelBackend(circuit, shots, rng)
    from pl_gev._losses.on_device import DeviceBackend

    return DeviceBackend(circuit, shots, rng, device, options)
