"""Making a QNode on any device, with one of PennyLane's own gradient methods."""

from collections.abc import Callable
from typing import Any

import pennylane as qp

from pl_gev._devices.device_session import DeviceSession
from pl_gev._internals.of_pennylane import set_pipeline
from pl_gev._qnodes.conditioned import ConditionedQNode
from pl_gev._qnodes.guards import angles_only, parameter_shift
from pl_gev._qnodes.standard_wires import numbering_wires

_LIGHTNING = {"lightning.qubit", "lightning.kokkos", "lightning.gpu", "lightning.amdgpu"}


def is_lightning(device: Any) -> bool:
    return device.name in _LIGHTNING


def knows_projectors(device: Any) -> bool:
    own = qp.devices.DefaultQubit | qp.devices.DefaultMixed
    return isinstance(device, own) or is_lightning(device)


def diff_method(method: Any) -> Any:
    """PennyLane's own parameter-shift rule takes no stack of angle sets."""
    return parameter_shift if method == "parameter-shift" else method


def make_qnode(
    device: DeviceSession,
    function: Callable[[Any], Any],
    shots: int | None,
    method: Any,
    **options: Any,
) -> Any:
    qnode = device.qnode(function, shots, diff_method=diff_method(method), **options)
    qnode = qnode.update(device=numbering_wires(qnode.device))
    steps = qnode.compile_pipeline

    # With no arguments, which PennyLane would try to compare with a user's noise model.
    @qp.transform
    def for_device(tape: Any) -> tuple[Any, Any]:
        tapes, post = steps([tape])
        return [angles_only(new) for new in tapes], lambda results: post(results)[0]

    set_pipeline(qnode, qp.CompilePipeline(for_device))
    return qnode


def adjoint_for_users(qnode: Any, fall_back: bool) -> Any:
    """With ``fall_back``, shots and metric tensors, which Lightning's adjoint rejects, work too."""
    plain = not isinstance(qnode, ConditionedQNode)
    method = "best" if fall_back and plain and is_lightning(qnode.device) else "adjoint"
    # A device's own product with a cotangent takes one below 1e-8 for zero.
    return qnode.update(diff_method=method, device_vjp=False)
