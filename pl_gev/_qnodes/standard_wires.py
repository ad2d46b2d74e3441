"""Numbering a circuit's wires before default.qubit's adjoint method does.

That method renumbers any wires other than 0, 1, 2... From PennyLane 0.46 on, the renumbered
circuit takes all its numbers for trainable, the encoded matrix too, and each derivative lands on
the wrong angle. A circuit that is numbered already is left as it is.
"""

from functools import cache
from typing import Any

import pennylane as qp


def numbering_wires(device: Any) -> Any:
    """For default.qubit, a view of the same device that numbers them. Any other is returned."""
    is_wrapped = hasattr(type(device), "original_device")
    if is_wrapped or not isinstance(device, qp.devices.DefaultQubit):
        return device
    base: Any = type(device)
    view: Any = object.__new__(_numbering_class(base))
    view.__dict__ = vars(device)  # shared, with its tracker and its random numbers
    return view


@cache
def _numbering_class(base: Any) -> type:
    def preprocess_transforms(device: Any, execution_config: Any = None) -> Any:
        steps = base.preprocess_transforms(device, execution_config)
        if execution_config and execution_config.gradient_method == "adjoint":
            steps.add_transform(_number_wires)
        return steps

    return type(base.__name__, (base,), {"preprocess_transforms": preprocess_transforms})


@qp.transform
def _number_wires(tape: Any) -> tuple[list[Any], Any]:
    numbered = tape.map_to_standard_wires()
    numbered.trainable_params = tape.trainable_params
    return [numbered], lambda results: results[0]
