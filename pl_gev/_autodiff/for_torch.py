"""The bridge to PyTorch, with its forward mode and ``torch.func``."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import torch
from torch.autograd import forward_ad

from pl_gev._autodiff.bridges import THIRD_ORDER, FirstOrder, Jet, along, back
from pl_gev._internals.of_torch import forward_mode_enabled, is_traced_by_func

numpy = torch


def beyond_pennylane(value: Any) -> bool:
    """Whether ``torch.func`` or forward mode is tracing it."""
    return is_traced_by_func(value) or forward_ad.unpack_dual(value).tangent is not None


def not_constant(results: Any, x: Any, refusal: str) -> Any:
    if isinstance(results, tuple | list):
        return tuple(not_constant(part, x, refusal) for part in results)
    if torch.is_tensor(results) or not (torch.is_grad_enabled() and x.requires_grad):
        return results
    return _OnHost.apply(lambda _: [results], torch.float64, refusal, x)[0]


def second_order(jet: Jet, x: Any) -> Any:
    found: dict[tuple[Any, ...], Sequence[np.ndarray]] = {}

    def remembered(orders: tuple[int, ...], plain: np.ndarray) -> Sequence[np.ndarray]:
        """A Jacobian asks for the same Hessian once for each row."""
        key = (orders, plain.shape, plain.tobytes())
        if key not in found:
            found[key] = jet(plain, orders)
        return found[key]

    def derivatives(orders: tuple[int, ...], x: Any) -> Sequence[Any]:
        if max(orders) > 2:
            raise ValueError(THIRD_ORDER)
        dtype = torch.result_type(x, 1.0)
        return _OnHost.apply(partial(remembered, orders), dtype, THIRD_ORDER, x.detach())

    def slope(order: int, x: Any, *known: Any) -> Any:
        (value,) = known or derivatives((order,), x)
        return _Known.apply(partial(_chain_rule, partial(slope, order + 1)), x, value, None)

    wanted = x.requires_grad and torch.is_grad_enabled()
    value, gradient = derivatives((0, 1), x) if wanted else (*derivatives((0,), x), None)
    return _Known.apply(partial(_chain_rule, partial(slope, 1)), x, value, gradient)


def _chain_rule(slope: Callable[..., Any], method: str, x: Any, saved: Any, vector: Any) -> Any:
    derivative = slope(x) if saved is None else slope(x, saved)
    return (along if method == "push" else back)(derivative, vector)


def first_order(function: FirstOrder, x: Any) -> Any:
    dtype = torch.result_type(x, 1j if function.is_complex else 1.0)

    def linear(method: str, x: Any, saved: Any, vector: Any) -> Any:
        def on_host(saved: np.ndarray, vector: np.ndarray, _: np.ndarray) -> Sequence[np.ndarray]:
            if method == "push":
                return function.each(method, saved, vector)
            return [function.each(method, saved, vector.conj())[0].conj()]  # PyTorch's convention

        # x goes along, so that a second derivative in it is refused and not taken as zero.
        (image,) = _OnHost.apply(on_host, dtype, function.refusal, saved, vector, x)
        return image if method == "push" or x.is_complex() else image.real

    run = partial(function.each, "run")
    return _Known.apply(linear, x, *_OnHost.apply(run, dtype, function.refusal, x.detach()))


class _Known(torch.autograd.Function):
    """``value``, whose derivative in ``x`` is given by ``rule(method, x, saved, vector)``."""

    @staticmethod
    def forward(rule: Callable[..., Any], x: Any, value: Any, saved: Any) -> Any:
        return value.clone()

    @staticmethod
    def setup_context(context: Any, inputs: tuple[Any, ...], output: Any) -> None:
        context.rule, x, _, saved = inputs
        context.save_for_backward(x, saved)
        context.save_for_forward(x, saved)

    @staticmethod
    def backward(context: Any, cotangent: Any) -> tuple[Any, ...]:
        return None, context.rule("pull", *context.saved_tensors, cotangent), None, None

    @staticmethod
    def jvp(context: Any, _: Any, tangent: Any, *__: Any) -> Any:
        x, saved = context.saved_tensors
        # PyTorch switches forward mode off here, which would make jacfwd of jacfwd zero.
        with forward_mode_enabled():
            return context.rule("push", forward_ad.unpack_dual(x).primal, saved, tangent)

    @staticmethod
    def vmap(info: Any, axes: tuple[Any, ...], *inputs: Any) -> tuple[Any, int]:
        return _Known.apply(*_stacked(inputs, axes, info.batch_size)), 0


class _OnHost(torch.autograd.Function):
    """A NumPy function of tensors that share any leading axes. It has no derivative."""

    @staticmethod
    def forward(function: Callable[..., Any], dtype: Any, refusal: str, *tensors: Any) -> Any:
        arrays = (_as_numpy(tensor) for tensor in tensors)
        like = {"dtype": dtype, "device": tensors[0].device}
        return tuple(torch.tensor(part, **like) for part in function(*arrays))

    @staticmethod
    def setup_context(context: Any, inputs: tuple[Any, ...], output: Any) -> None:
        context.refusal = inputs[2]

    @staticmethod
    def backward(context: Any, *_: Any) -> Any:
        raise ValueError(context.refusal)

    jvp = backward

    @staticmethod
    def vmap(info: Any, axes: tuple[Any, ...], *inputs: Any) -> tuple[Any, Any]:
        outputs = _OnHost.apply(*_stacked(inputs, axes, info.batch_size))
        return outputs, (0,) * len(outputs)


def _as_numpy(tensor: Any) -> np.ndarray:
    return (tensor.float() if tensor.dtype == torch.bfloat16 else tensor).numpy(force=True)


def _stacked(inputs: Sequence[Any], axes: Sequence[Any], size: int) -> list[Any]:
    """Every tensor with vmap's axis in front."""

    def in_front(tensor: Any, axis: int | None) -> Any:
        return tensor.expand(size, *tensor.shape) if axis is None else tensor.movedim(axis, 0)

    pairs = zip(inputs, axes, strict=True)
    return [in_front(value, axis) if torch.is_tensor(value) else value for value, axis in pairs]
