"""How the QNodes are differentiated, with errors where PennyLane would silently give zero."""

import functools
import sys
from typing import Any

import numpy as np
import pennylane as qp

from pl_gev._autodiff import for_autograd
from pl_gev._autodiff.bridges import FirstOrder, bridge_for
from pl_gev._base.conversions import is_traced

_MAX_DIFF = (
    "This derivative is of a higher order than the QNode's max_diff, so PennyLane would give "
    "zero. For second derivatives use loss.qnode.update(max_diff=2), or differentiate the loss "
    "itself."
)
_ADJOINT = (
    "The adjoint method has first derivatives only. For second derivatives, differentiate the "
    'loss itself, or make the Loss with gradient="backprop" on default.qubit.'
)
# It has dropped two functions that PennyLane 0.45 calls.
_FIRST_UNSUPPORTED_JAX = (0, 11)


def check_jax_version(params: Any, method: str) -> None:
    """Only a plain value by backpropagation gets by without those functions."""
    if qp.math.get_interface(params) != "jax" or (method == "backprop" and not is_traced(params)):
        return
    jax = sys.modules["jax"]
    if jax.__version_info__ >= _FIRST_UNSUPPORTED_JAX:
        raise ImportError(
            f"PennyLane {qp.__version__} cannot run a QNode on arrays of JAX {jax.__version__}. "
            'Install "jax>=0.7.1,<0.11", or call and differentiate the loss itself, which works '
            "with this version too."
        )


def angles_only(tape: Any) -> Any:
    """A tape with new gates takes all its numbers for trainable, even the matrix. Undo that."""
    numbers = tape.get_parameters(trainable_only=False)
    tape.trainable_params = qp.math.get_trainable_indices(numbers)
    return tape


def for_adjoint(params: Any) -> Any:
    """``params``, unchanged but for refusing a second derivative."""
    _check_supported([params])
    bridge = bridge_for(params)
    if bridge is None or not is_traced(params):
        return params
    return bridge.first_order(_Identity(tuple(params.shape)), params)


class _Identity(FirstOrder):
    refusal = _ADJOINT

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.takes, self.gives, self.saves = shape, shape, (0,)

    def run(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return x, np.empty(0)

    def push(self, saved: np.ndarray, tangent: np.ndarray) -> np.ndarray:
        return tangent

    def pull(self, saved: np.ndarray, cotangent: np.ndarray) -> np.ndarray:
        return cotangent


def _check_supported(arrays: list[Any]) -> None:
    if any((bridge := bridge_for(array)) and bridge.beyond_pennylane(array) for array in arrays):
        raise ValueError(
            "PennyLane supports PyTorch's forward mode and torch.func with backpropagation only. "
            'Use them on the loss itself, or make the Loss with gradient="backprop" on '
            "default.qubit."
        )


def _set_by_set(tape: Any, **options: Any) -> tuple[Any, Any]:
    """PennyLane cannot shift a broadcast angle, and with shots it drops an axis of length 1."""
    _check_supported(tape.get_parameters(trainable_only=False))
    steps = qp.CompilePipeline()
    if tape.trainable_params or tape.batch_size == 1:
        steps.add_transform(qp.transforms.broadcast_expand)
    steps.add_transform(qp.transform(qp.gradients.param_shift.expand_transform), **options)
    tapes, post = steps([tape])
    return tapes, lambda results: for_autograd.boxed_once(post(results)[0])


@functools.partial(qp.transform, expand_transform=_set_by_set)
def parameter_shift(tape: Any, **options: Any) -> tuple[Any, Any]:
    """PennyLane's rule, as a ``diff_method`` that takes a stack of angle sets."""
    tapes, post = qp.gradients.param_shift.tape_transform(tape, **options)
    for shifted in tapes:  # which a second derivative shifts again
        shifted.trainable_params = tape.trainable_params
    angle = next(iter(tape.get_parameters()), None)
    if (bridge := bridge_for(angle)) is None:
        return tapes, post
    return tapes, lambda results: post(bridge.not_constant(results, angle, _MAX_DIFF))


def _supported_only(tape: Any) -> tuple[Any, Any]:
    _check_supported(tape.get_parameters(trainable_only=False))
    return [tape], lambda results: results[0]


@functools.partial(qp.transform, expand_transform=_supported_only)
def no_gradient(tape: Any) -> tuple[Any, Any]:
    raise ValueError(
        "The parameter-shift rule is wrong through a post-selecting measurement, so this QNode "
        'has no gradient. Differentiate the loss itself, or use postselection="deferred".'
    )
