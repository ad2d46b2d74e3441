"""Private names of PennyLane and Lightning."""

from typing import Any

#: The transform by which ``qp.gradients.classical_fisher`` replaces a QNode's measurements.
FISHER_TRANSFORM = "_make_probs"
#: Where plugins keep the type of their amplitudes.
DTYPE_ATTRIBUTES = ("c_dtype", "_c_dtype", "dtype", "_dtype")


def set_wires(device: Any, wires: Any) -> None:
    device._wires = wires


def wire_map(device: Any) -> dict[Any, int] | None:
    """Lightning's. It is None if the device was given a number of wires, and not their labels."""
    return device._wire_map


def set_wire_map(device: Any, numbers: Any) -> None:
    """For Lightning, and for a device of PennyLane's older interface."""
    device._wire_map = numbers


def set_pipeline(qnode: Any, pipeline: Any) -> None:
    qnode._compile_pipeline = pipeline
