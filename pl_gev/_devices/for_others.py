"""Devices that have no file of their own here: PennyLane is asked what they can do."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pennylane as qp

from pl_gev._devices.profile import DOUBLE_PRECISION, Profile, Timing
from pl_gev._internals.of_pennylane import DTYPE_ATTRIBUTES

MODULE = "pennylane"
# Plugins that hold nothing but local simulators.
_LOCAL_PACKAGES = ("pennylane_lightning", "pennylane_qulacs", "pennylane_qrack")
# The adjoint method takes the loss as an observable, which here is a dense matrix.
_MOST_WIRES_FOR_ADJOINT = 11
_SINGLE_PRECISION = float(np.finfo(np.float32).eps)


def create(name: str, wires: tuple[Hashable, ...], seed: int) -> tuple[Any, bool]:
    """For a device that takes no seed."""
    device = qp.device(name, wires=wires)
    target, rng = getattr(device, "target_device", device), np.random.default_rng(seed)
    if not all(_inherits(target, method) for method in ("generate_samples", "sample_basis_states")):
        return device, False
    # PennyLane's base class would draw from NumPy's global generator.
    target.sample_basis_states = lambda states, chances: rng.choice(states, target.shots, p=chances)
    return device, True


def profile(device: Any, wires: int) -> Profile:
    legacy = not isinstance(device, qp.devices.Device)
    offered = () if legacy else _own_gradients(device)
    gradients = tuple(n for n in offered if n != "adjoint" or wires <= _MOST_WIRES_FOR_ADJOINT)
    packages = {cls.__module__.partition(".")[0] for cls in type(device).__mro__}
    own = type(device).__module__.startswith("pennylane.")
    known = own or not packages.isdisjoint(_LOCAL_PACKAGES)
    local = known or "backprop" in gradients
    exact = not _inherits(device, "analytic_probability") if legacy else _takes_probs(device)
    declared = _declared_precision(device)
    sure = declared is not None or own or "pennylane_qulacs" in packages
    found = Profile(
        local=local,
        precision=declared or (DOUBLE_PRECISION if sure else _SINGLE_PRECISION),
        best_precision=None if sure else DOUBLE_PRECISION,
        own_gradients=gradients,
        no_exact_values=None if exact else "it gives no exact values. Pass shots=...",
        may_be_random=not known,
        # The base class runs a batch circuit by circuit, and would lose them all with the last.
        circuits_per_job=1 if not local and _inherits(device, "batch_execute") else np.inf,
    )
    if not (local or offered or _returns_states(device)):
        return found
    compressed = "tensor" in device.name.lower() or "pennylane_qrack" in packages
    return replace(
        found,
        timing=Timing(circuit=3e-3, gate=2e-4, shot=2e-6, amplitude=5e-9),
        entries_per_qubit=None if compressed else 2,
        simulates_spare_wires=legacy,
    )


def _inherits(device: Any, method: str) -> bool:
    """Whether it has this method as PennyLane's older base class does."""
    return getattr(type(device), method, None) is getattr(qp.devices.QubitDevice, method)


def _declared_precision(device: Any) -> float | None:
    for name in DTYPE_ATTRIBUTES:
        if getattr(device, name, None) in (np.complex64, np.complex128):
            return float(np.finfo(getattr(device, name)).eps)
    # The older base class says complex128 for every device that does not say otherwise.
    return _SINGLE_PRECISION if getattr(device, "C_DTYPE", None) == np.complex64 else None


def _returns_states(device: Any) -> bool:
    if callable(device.capabilities):
        return bool(device.capabilities().get("returns_state"))
    return "StateMP" in getattr(device.capabilities, "measurement_processes", ())


def _takes_probs(device: Any) -> bool:
    return _takes(device, qp.probs(_wires(device)[:1]), qp.devices.ExecutionConfig())


def _own_gradients(device: Any) -> tuple[str, ...]:
    wire = _wires(device)[:1]
    projector = qp.Hermitian(np.diag([0.0, 1.0]), wire)
    backprop, adjoint = (
        qp.devices.ExecutionConfig(gradient_method=name) for name in ("backprop", "adjoint")
    )
    has = {
        "adjoint": device.supports_derivatives(adjoint)
        and _takes(device, qp.expval(projector), adjoint),
        "backprop": device.supports_derivatives(backprop),
    }
    return tuple(name for name in has if has[name])


def _takes(device: Any, measurement: Any, config: Any) -> bool:
    """Whether a circuit without shots passes the device's own checks. Nothing is run."""
    tape = qp.tape.QuantumScript([qp.RY(0.5, measurement.wires)], [measurement])
    try:
        device.preprocess(config)[0]([tape])
    except (qp.exceptions.DeviceError, qp.exceptions.QuantumFunctionError):
        return False
    return True


def _wires(device: Any) -> list[Hashable]:
    return list(device.wires or [0])
