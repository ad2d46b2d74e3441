"""Matrices that autograd, JAX or PyTorch is tracing: arrays, nested lists and operators."""

import sys
from collections.abc import Sequence
from functools import partial, reduce
from typing import Any, cast

import numpy as np
import scipy.sparse

from pl_gev._autodiff.bridges import bridge_for
from pl_gev._base.checks import check_matrix, largest_size
from pl_gev._base.conversions import is_nested, is_traced, parts_of
from pl_gev._problems.operators import Operator, Wires, as_operator, choose_order
from pl_gev._scipy_style.stacks import common_shape


def tracing(matrices: Sequence[Any]) -> Any:
    """The bridge to the framework that is tracing some number in these, or None."""
    return next((bridge_for(part) for part in parts_of(matrices) if is_traced(part)), None)


def stacked(bridge: Any, matrices: dict[str, Any], wire_order: Any) -> Any:
    """One array of the framework, with the shape (..., matrices, N, N)."""
    operators = {name: as_operator(name, value) for name, value in matrices.items()}
    found = [operator for operator in operators.values() if operator]
    if wire_order is not None and not found:
        raise ValueError("wire_order applies to operators, and these are matrices; leave it out.")
    order = choose_order(found, wire_order) if found else ()
    arrays = [
        _matrix_of(bridge, name, value, order)
        if operators[name]
        else _as_array(bridge, name, value)
        for name, value in matrices.items()
    ]
    common_shape(dict(zip(matrices, arrays, strict=True)))
    return _joined(bridge, arrays, -3)


def _matrix_of(bridge: Any, name: str, operator: Any, order: Wires) -> Any:
    """Part by part, because ``qp.matrix`` cannot add PyTorch's coefficients to NumPy's."""
    if not is_traced(operator):
        return _as_array(bridge, name, cast(Operator, as_operator(name, operator)).matrix(order))
    qp = sys.modules["pennylane"]
    matrix_of = partial(_matrix_of, bridge, name, order=order)
    if isinstance(operator, qp.pauli.PauliSentence):
        return sum(_as_array(bridge, name, c) * matrix_of(word) for word, c in operator.items())
    if isinstance(operator, qp.ops.SProd):
        return _as_array(bridge, name, operator.scalar) * matrix_of(operator.base)
    if isinstance(operator, qp.ops.Sum):
        return sum(map(matrix_of, operator.operands))
    if isinstance(operator, qp.ops.Prod):
        return reduce(bridge.numpy.matmul, _joined(bridge, [*map(matrix_of, operator.operands)], 0))
    return qp.matrix(operator, wire_order=list(order))


def _as_array(bridge: Any, name: str, value: Any) -> Any:
    if not is_traced(value):
        plain = np.asarray(value) if bridge_for(value) or is_nested(value) else value
        numeric = isinstance(plain, np.ndarray | np.number | float | int | complex)
        if scipy.sparse.issparse(plain) or not numeric or np.asarray(plain).dtype.kind == "O":
            plain = check_matrix(name, plain, largest_size())
            plain = plain if plain.imag.any() else plain.real
        return bridge.numpy.asarray(1.0 * np.asarray(plain))
    if not is_nested(value):
        if value.dtype == object:
            raise ValueError(
                f"{name} is no longer an operator: autograd turns g * operator into an array. "
                "Write operator * g, or qp.dot(coefficients, operators)."
            )
        return value
    entries = [_as_array(bridge, name, entry) for entry in value]
    if len({tuple(entry.shape) for entry in entries}) > 1:
        raise ValueError(f"{name} is not rectangular; give rows of equal length.")
    return _joined(bridge, entries, 0)


def _joined(bridge: Any, arrays: list[Any], axis: int) -> Any:
    """A sum brings all to one shape and dtype in a way that every framework differentiates."""
    zeros = sum(bridge.numpy.zeros_like(array) for array in arrays)
    return bridge.numpy.stack([array + zeros for array in arrays], axis)
