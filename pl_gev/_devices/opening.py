"""From what the user passed as ``device`` to something that runs circuits."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pennylane as qp

from pl_gev._base.errors import warn
from pl_gev._devices.device_session import DeviceSession
from pl_gev._devices.families import create, profile_of
from pl_gev._devices.limits import check_memory, check_usable


def open_device(
    device: Any,
    wires: tuple[Hashable, ...],
    shots: int | None,
    rng: np.random.Generator,
    only_to_draw: bool = False,
) -> DeviceSession:
    """Create a device from its name on ``wires``, or take the user's with its own labels.

    With ``only_to_draw``, a circuit too wide for memory is refused when it is run, and not here.
    """
    seeded = True
    if isinstance(device, str):
        device, seeded = create(device, wires, rng)
    elif isinstance(device, qp.devices.LegacyDevice) and not isinstance(device, qp.devices.Device):
        device = qp.devices.LegacyDeviceFacade(device)  # a plugin's class, called directly
    if not isinstance(device, qp.devices.Device):
        raise ValueError(
            'device must be a name such as "lightning.qubit", or what qp.device(...) returns; got '
            f"{type(device).__name__}. A Qiskit backend goes inside "
            'qp.device("qiskit.remote", wires=..., backend=backend).'
        )
    with qp.QueuingManager.stop_recording():
        profile = profile_of(device, len(wires))
    owner, device = device, profile.stand_in or device
    # A device without wires numbers its qubits in order of first use, unless they are 0, 1, 2...
    labels = tuple(range(len(wires)) if device.wires is None else device.wires)
    if not profile.simulates_spare_wires:
        labels = labels[: len(wires)]
    shots = shots or device.shots.total_shots or profile.default_shots
    shots = shots and max(shots, profile.min_shots)
    check_usable(device.name, profile, shots)
    if shots and profile.local and not seeded and _was_seeded(rng):
        warn(f"{device.name} takes no seed, so its shots will differ from run to run.")
    opened = DeviceSession(device, labels, shots, profile, owner)
    try:
        check_memory(device.name, profile, len(labels), shots)
    except ValueError as error:
        if not only_to_draw:
            raise
        opened.refusal = str(error)
    return opened


def _was_seeded(rng: np.random.Generator) -> bool:
    """Given no seed, NumPy takes 128 random bits."""
    entropy = getattr(rng.bit_generator.seed_seq, "entropy", 0)
    return not (isinstance(entropy, int) and entropy.bit_length() > 96)
