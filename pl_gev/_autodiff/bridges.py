"""Letting autograd, JAX and PyTorch differentiate functions that bring their own derivatives.

Each framework has a *bridge*, a module with the same few functions, imported only when one of its
arrays arrives. The functions themselves see NumPy arrays alone. A bridge has:

- ``numpy``: the framework's array functions.
- ``beyond_pennylane(x)``: whether x is traced in a way that PennyLane's QNodes do not follow.
- ``second_order(jet, x)``: the value of a :data:`Jet`, which can be differentiated twice.
- ``first_order(function, x)``: that of a :class:`FirstOrder`, which can be differentiated once.
- ``not_constant(results, x, refusal)``: ``results``, which depend on x. If the framework has lost
  track of that, their derivative is an error and not zero.
"""

import functools
import importlib
import math
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ParamSpec, TypeVar

import numpy as np

from pl_gev._internals import of_torch

Shape = tuple[int, ...]
Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

_BRIDGES = {"jax": "for_jax", "jaxlib": "for_jax", "torch": "for_torch", "autograd": "for_autograd"}

THIRD_ORDER = (
    "The loss has first and second derivatives only. For higher ones, differentiate loss.qnode, "
    'best with gradient="backprop" on default.qubit.'
)


def bridge_for(value: Any) -> Any:
    """None for NumPy's arrays, and for anything else that no framework can be tracing."""
    packages = (base.__module__.partition(".")[0] for base in type(value).__mro__)
    name = next((_BRIDGES[package] for package in packages if package in _BRIDGES), None)
    return None if name is None else importlib.import_module(f"pl_gev._autodiff.{name}")


def uncompiled(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Under ``torch.compile``, it runs as plain Python and is not traced into."""

    @functools.wraps(function)
    def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned:
        is_loaded = of_torch.COMPILER in sys.modules
        plain = sys.modules["torch"].compiler.disable(function) if is_loaded else function
        return plain(*args, **kwargs)

    return call


#: A real function of P numbers on the last axis, by the order of derivative: ``jet(x, orders)``
#: gives one array for each order k, with P**k numbers on its last axis. Orders are asked for
#: together if they can share a batch of circuits.
Jet = Callable[[np.ndarray, tuple[int, ...]], Sequence[np.ndarray]]


def differentiable_call(
    value: Callable[[Any], Any],
    value_and_gradient: Callable[[Any], tuple[Any, np.ndarray]],
    params: Any,
    hessian: Callable[[Any], np.ndarray] | None = None,
    shape: Shape | None = None,
) -> Any:
    """Call ``value``, or ``value_and_gradient`` if the framework of ``params`` is tracing it.

    Taking the gradient in the forward pass lets both share one batch of circuits. If ``params``
    has leading axes before ``shape``, the functions are given those too.
    """
    bridge = bridge_for(params)
    if bridge is None:
        return np.asarray(value(params), dtype=float)[()]
    own = tuple(params.shape) if shape is None else shape
    size, leading = math.prod(own), tuple(params.shape[: -len(own)])

    def jet(flat: np.ndarray, orders: tuple[int, ...]) -> list[np.ndarray]:
        stack = flat.shape[:-1]  # vmap adds to the leading axes
        angles = flat.reshape(*stack, *own)
        if orders == (2,):
            if hessian is None:
                raise ValueError("Training has first derivatives only; use another optimizer.")
            return [hessian(angles).reshape(*stack, size**2)]
        found = value_and_gradient(angles) if 1 in orders else (value(angles),)
        return [np.reshape(found[order], (*stack, size**order)) for order in orders]

    return bridge.second_order(jet, params.reshape((*leading, size))).sum(-1)


def along(slope: Any, tangent: Any) -> Any:
    """The change of a derivative along ``tangent``, where ``slope`` is the next derivative."""
    return (_by_input(slope, tangent.shape[-1]) * tangent[..., None, :]).sum(-1)


def back(slope: Any, cotangent: Any) -> Any:
    """The transpose of :func:`along`."""
    return (_by_input(slope, slope.shape[-1] // cotangent.shape[-1]) * cotangent[..., None]).sum(-2)


def _by_input(slope: Any, inputs: int) -> Any:
    return slope.reshape((*slope.shape[:-1], slope.shape[-1] // inputs, inputs))


class FirstOrder(ABC):
    """A function with a first derivative, which is complex-linear if the function is complex.

    The methods are given one input at a time; bridges call them through :meth:`each`.
    """

    #: The shapes of the input, of the output, and of what ``run`` saves for the derivative.
    takes: Shape
    gives: Shape
    saves: Shape
    #: Whether the output and what is saved are complex.
    is_complex = False
    #: What to say to a second derivative.
    refusal: str

    @abstractmethod
    def run(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The output, and what to save."""

    @abstractmethod
    def push(self, saved: np.ndarray, tangent: np.ndarray) -> np.ndarray:
        """The derivative along a tangent."""

    @abstractmethod
    def pull(self, saved: np.ndarray, cotangent: np.ndarray) -> np.ndarray:
        """The transpose of ``push``, with no conjugation."""

    def leading(self, x: Any) -> Shape:
        return tuple(x.shape[: len(x.shape) - len(self.takes)])

    def each(self, method: str, *arrays: np.ndarray) -> list[np.ndarray]:
        """The outputs of a method, for arrays that share any leading axes."""
        shapes = {"run": [self.gives, self.saves], "push": [self.gives], "pull": [self.takes]}
        first = self.takes if method == "run" else self.saves
        leading = arrays[0].shape[: arrays[0].ndim - len(first)]
        dtype = complex if self.is_complex else float
        outputs = [np.empty((*leading, *shape), dtype) for shape in shapes[method]]
        for index in np.ndindex(leading):
            found = getattr(self, method)(*(array[index] for array in arrays))
            for output, part in zip(outputs, found if method == "run" else [found], strict=True):
                output[index] = part
        return outputs
