"""From a name to a device, and from a device to its profile."""

import inspect
import re
from collections.abc import Hashable
from dataclasses import replace
from functools import cache
from importlib.metadata import EntryPoints, entry_points
from typing import Any

import numpy as np
import pennylane as qp

from pl_gev._base.errors import require
from pl_gev._devices import for_braket, for_cirq, for_pennylane, for_qiskit
from pl_gev._devices.profile import Profile

# By the first part of a device's name, which is also the extra that installs the plugin.
_PLUGINS = {"qiskit": for_qiskit, "cirq": for_cirq, "braket": for_braket}
# Other models of computation, and a name that Qiskit's plugin lists but no longer provides.
_UNSUITABLE = ("gaussian", "qutrit", "clifford", "ahs", "basicaer")
# The names to suggest. Any other may submit billed jobs, or needs more than its name.
_LOCAL = re.compile(
    r"default\.(qubit|mixed)|lightning\.\w+|qiskit\.(aer|basicsim)|braket\.local\.qubit"
    r"|cirq\.(qsim|(mixed)?simulator)|(qulacs|qrack)\.simulator"
)


def create(name: str, wires: tuple[Hashable, ...], rng: np.random.Generator) -> tuple[Any, bool]:
    """The device of this name, and whether it could be seeded from ``rng``."""
    family = name.partition(".")[0]
    plugin = _PLUGINS.get(family, for_pennylane)
    require(plugin.MODULE, family)
    if name not in _installed().names:
        usable = ", ".join(sorted(filter(_LOCAL.fullmatch, _installed().names)))
        raise ValueError(
            f'device={name!r} is not known. Choose "model" or one of {usable}; or install the '
            "PennyLane plugin that provides it."
        )
    if name == "default.tensor":
        require("quimb", "tensor")
    if any(part in _UNSUITABLE for part in name.split(".")):
        raise ValueError(
            f"device={name!r} cannot run general qubit circuits and measure their probabilities; "
            'use one that can, such as "lightning.qubit".'
        )
    parameters = inspect.signature(_installed()[name].load()).parameters
    needed = [
        f"{p.name}=..."
        for p in parameters.values()
        if p.default is p.empty and p.kind is p.POSITIONAL_OR_KEYWORD and p.name != "wires"
    ]
    if needed:
        raise ValueError(
            f"device={name!r} needs more than its name. Pass a device object: "
            f'device=qp.device("{name}", wires={len(wires)}, {", ".join(needed)}).'
        )
    seed = int(rng.integers(1, 2**31))
    if "seed" in parameters:
        # Given labels, Lightning relabels every gate and word of every circuit, even 0, 1, 2...
        is_numbered = wires == tuple(range(len(wires)))
        return qp.device(name, wires=len(wires) if is_numbered else wires, seed=seed), True
    return plugin.create(name, wires, seed)


def profile_of(device: Any, wires: int) -> Profile:
    """For circuits on this many wires."""
    inner = device
    while hasattr(type(inner), "original_device"):  # a transform such as qp.add_noise wraps it
        inner = inner.original_device
    # Devices of PennyLane's older interface sit behind a facade.
    target = getattr(inner, "target_device", inner)
    packages = [cls.__module__ for cls in type(target).__mro__]
    plugin = next(
        (p for p in _PLUGINS.values() if any(name.startswith(p.MODULE) for name in packages)),
        for_pennylane,
    )
    profile = plugin.profile(target, wires)
    if inner is device:
        return profile
    # The transform may do anything to a circuit, so only what holds for any circuit is kept.
    plain = replace(
        profile,
        noisy=True,
        loads_states=False,
        state_dtype=None,
        amplitudes=False,
        own_gradients=tuple(name for name in profile.own_gradients if name == "backprop"),
        mcm_method=None,
        stand_in=None,
        sender=Profile.sender,
    )
    return replace(plain, **profile.if_wrapped)


@cache
def _installed() -> EntryPoints:
    return entry_points(group="pennylane.plugins")
