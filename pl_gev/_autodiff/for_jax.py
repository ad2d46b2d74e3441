"""The bridge to JAX."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import jax
import jax.experimental
import jax.extend
import numpy as np
from jax.interpreters import ad, batching, mlir

from pl_gev._autodiff.bridges import THIRD_ORDER, FirstOrder, Jet, Shape, along
from pl_gev._base.conversions import is_traced

numpy = jax.numpy


def beyond_pennylane(value: Any) -> bool:
    return False


def not_constant(results: Any, x: Any, refusal: str) -> Any:
    if isinstance(x, ad.JVPTracer) and not any(map(is_traced, jax.tree.leaves(results))):
        raise ValueError(refusal)
    return results


def second_order(jet: Jet, x: Any) -> Any:
    dtype, inputs = numpy.result_type(x, float), x.shape[-1]

    def derivatives(orders: tuple[int, ...], x: Any) -> list[Any]:
        outputs = tuple(((inputs**order,), dtype) for order in orders)
        call = _Call(lambda plain: jet(plain, orders), 1, outputs, THIRD_ORDER)
        return _on_host.bind(x, call=call)

    @jax.custom_jvp
    def value_and_gradient(x: Any) -> list[Any]:
        return derivatives((0, 1), x)

    @value_and_gradient.defjvp
    def _(primals: tuple[Any], tangents: tuple[Any]) -> tuple[Any, Any]:
        both = value_and_gradient(*primals)
        return both, [along(slope, *tangents) for slope in (both[1], *derivatives((2,), *primals))]

    @jax.custom_jvp
    def value(x: Any) -> Any:
        return derivatives((0,), x)[0]

    @value.defjvp
    def _(primals: tuple[Any], tangents: tuple[Any]) -> tuple[Any, Any]:
        result, gradient = value_and_gradient(*primals)
        return result, along(gradient, *tangents)

    return value(x)


def first_order(function: FirstOrder, x: Any) -> Any:
    dtype = numpy.result_type(x, complex if function.is_complex else float)

    def call(method: str, *outputs: tuple[Shape, Any], transpose: Any = None) -> _Call:
        axes = len(function.takes if method == "run" else function.saves)
        return _Call(partial(function.each, method), axes, outputs, function.refusal, transpose)

    run = call("run", (function.gives, dtype), (function.saves, dtype))
    push = call("push", (function.gives, dtype), transpose=call("pull", (function.takes, x.dtype)))

    @jax.custom_jvp
    def value(x: Any) -> Any:
        return _on_host.bind(x, call=run)[0]

    @value.defjvp
    def _(primals: tuple[Any], tangents: tuple[Any]) -> tuple[Any, Any]:
        result, saved = _on_host.bind(*primals, call=run)
        return result, _on_host.bind(saved, *tangents, call=push)[0]

    return value(x)


@dataclass(frozen=True, eq=False)
class _Call:
    """A NumPy function of arrays that share any leading axes."""

    function: Callable[..., Sequence[np.ndarray]]
    #: The axes of the first array that are not leading ones.
    axes: int
    #: The shape behind the leading axes, and the dtype, of each output.
    outputs: tuple[tuple[Shape, Any], ...]
    refusal: str
    #: For a function that is linear in the second of two arrays.
    transpose: Any = None

    def __call__(self, *arrays: Any) -> list[np.ndarray]:
        found = self.function(*map(np.asarray, arrays))
        return [
            np.asarray(part if np.dtype(dtype).kind == "c" else part.real, dtype)
            for part, (_, dtype) in zip(found, self.outputs, strict=True)
        ]

    def shapes(self, first: Any) -> list[Any]:
        leading = first.shape[: first.ndim - self.axes]
        return [jax.core.ShapedArray((*leading, *shape), dtype) for shape, dtype in self.outputs]


# Neither of JAX's callbacks will do. The compiler may merge two pure ones, or lift one out of a
# loop, and so repeat one sample of the shots; jax.checkpoint and vmap of cond refuse the other.
# This one is pure to JAX and impure to the compiler, and under vmap it gets the stack at once.
_on_host = jax.extend.core.Primitive("pl_gev_on_host")
_on_host.multiple_results = True
_on_host.def_impl(lambda *arrays, call: [numpy.asarray(part) for part in call(*arrays)])
_on_host.def_abstract_eval(lambda first, *_, call: call.shapes(first))


def _compiled(*arrays: Any, call: _Call) -> Any:
    return jax.experimental.io_callback(call, call.shapes(arrays[0]), *arrays)


def _stacked(arrays: Sequence[Any], axes: Sequence[int | None], call: _Call) -> Any:
    pairs = list(zip(arrays, axes, strict=True))
    size = next(array.shape[axis] for array, axis in pairs if axis is not None)
    stacks = (batching.bdim_at_front(array, axis, size) for array, axis in pairs)
    return _on_host.bind(*stacks, call=call), [0] * len(call.outputs)


def _refuse(*_: Any, call: _Call) -> Any:
    raise ValueError(call.refusal)


def _transposed(cotangents: Sequence[Any], saved: Any, _: Any, call: _Call) -> list[Any]:
    return [None, *_on_host.bind(saved, ad.instantiate_zeros(cotangents[0]), call=call.transpose)]


mlir.register_lowering(_on_host, mlir.lower_fun(_compiled, multiple_results=True))
batching.primitive_batchers[_on_host] = _stacked
ad.primitive_jvps[_on_host] = _refuse
ad.primitive_transposes[_on_host] = _transposed
