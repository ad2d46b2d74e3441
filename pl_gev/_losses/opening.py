"""From what the user passed as ``device`` to a backend."""

from typing import Any

import numpy as np

from pl_gev._devices.abilities import is_model
from pl_gev._devices.execution_options import PLAIN, ExecutionOptions
from pl_gev._loss_circuits import Circuit
from pl_gev._losses.backend import Backend
from pl_gev._losses.on_model import ModelBackend


def open_backend(
    circuit: Circuit,
    device: Any,
    shots: int | None,
    rng: np.random.Generator,
    options: ExecutionOptions = PLAIN,
) -> Backend:
    if is_model(device):
        return ModelBackend(circuit, shots, rng)
    from pl_gev._losses.on_device import DeviceBackend  # here, because it needs PennyLane

    return DeviceBackend(circuit, shots, rng, device, options)
