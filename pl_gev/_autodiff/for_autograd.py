"""The bridge to autograd, which ``qp.grad`` uses."""

from collections.abc import Callable
from functools import cache
from typing import Any

import autograd.numpy
import numpy as np
from autograd.extend import defjvp, defvjp, primitive
from autograd.tracer import getval, isbox, new_box, trace_stack

from pl_gev._autodiff.bridges import THIRD_ORDER, FirstOrder, Jet, along, back
from pl_gev._internals.of_autograd import opened

numpy = autograd.numpy


def beyond_pennylane(value: Any) -> bool:
    return False


def not_constant(results: Any, x: Any, refusal: str) -> Any:
    if isbox(results):  # PennyLane takes off one box of a trace that is over, and would leak more
        value, trace, node = opened(results)
        return new_box(boxed_once(value, below=min(trace, trace_stack.top + 1)), trace, node)
    while isbox(x):
        x, trace, _ = opened(x)
        if trace <= trace_stack.top:  # the traces above the top are over
            raise ValueError(refusal)
    return results


def boxed_once(result: Any, below: float = np.inf) -> Any:
    """With max_diff=2, PennyLane boxes a result twice for each trace, and the second box leaks."""
    if isinstance(result, tuple):
        return tuple(map(boxed_once, result))
    if not isbox(result):
        return result
    value, trace, node = opened(result)
    if trace >= below:
        return boxed_once(value, below)
    return new_box(boxed_once(value, trace), trace, node)


def second_order(jet: Jet, x: Any) -> Any:
    plain = np.asarray(getval(x))
    value, gradient = jet(plain, (0, 1))
    hessian = cache(lambda: jet(plain, (2,))[0])  # a Jacobian asks for it once for each row

    def refuse(_: Any) -> Any:
        raise ValueError(THIRD_ORDER)

    def slope(x: Any) -> Any:
        return _known(x, gradient, lambda x: _known(x, hessian(), refuse))

    return _known(x, value, slope)


@primitive
def _known(x: Any, value: np.ndarray, slope: Callable[[Any], Any]) -> np.ndarray:
    return value


defvjp(_known, lambda _, x, value, slope: lambda cotangent: back(slope(x), cotangent))
defjvp(_known, lambda tangent, _, x, value, slope: along(slope(x), tangent))


def first_order(function: FirstOrder, x: Any) -> Any:
    return _once(x, function, *function.each("run", np.asarray(getval(x))))


@primitive
def _once(x: Any, function: FirstOrder, value: np.ndarray, saved: np.ndarray) -> np.ndarray:
    return value


def _linear(method: str, x: Any, function: FirstOrder, saved: np.ndarray, vector: Any) -> Any:
    (image,) = function.each(method, saved, np.asarray(getval(vector)))
    if method == "pull" and not np.iscomplexobj(getval(x)):
        image = image.real
    return _final(x, vector, image, function.refusal)


@primitive
def _final(x: Any, vector: Any, image: np.ndarray, refusal: str) -> np.ndarray:
    return image


def _refuse(*arguments: Any) -> Any:
    raise ValueError(arguments[-1])


defvjp(_once, lambda _, x, function, value, saved: lambda c: _linear("pull", x, function, saved, c))
defjvp(_once, lambda t, _, x, function, value, saved: _linear("push", x, function, saved, t))
defvjp(_final, _refuse, _refuse)
defjvp(_final, _refuse, _refuse)
