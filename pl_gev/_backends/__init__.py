"""Where the loss is evaluated: on a PennyLane device, or on the closed-form model."""

from __future__ import annotations

from typing import Any

import numpy as np

from pl_gev._ansatz import Ansatz
from pl_gev._backends.base import Backend
from pl_gev._backends.model import ModelBackend
from pl_gev._design import Design
from pl_gev._problem import Encoding

__all__ = ["Backend", "is_model", "open_backend"]


def is_model(device: Any) -> bool:
    return isinstance(device, str) and device == "model"


def open_backend(
    problem: Encoding,
    ansatz: Ansatz,
    design: Design,
    device: Any,
    shots: int | None,
    rng: np.random.Generator,
) -> Backend:
    if is_model(device):
        return ModelBackend(problem, ansatz, design, shots, rng)
    # Imported here so that the model never waits for PennyLane to load.
    from pl_gev._backends.device import DeviceBackend

    return DeviceBackend(problem, ansatz, design, shots, rng, device)
