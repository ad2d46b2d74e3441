"""Other libraries' matrices as NumPy arrays. None of those libraries is imported here."""

import sys
from collections.abc import Callable, Iterator
from numbers import Number
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

from pl_gev._internals import of_torch

_TRACERS = {("autograd", "Box"), ("jax", "Tracer")}


def lazy_matrix(value: Any) -> tuple[tuple[int, ...], Callable[[], Any]] | None:
    """The shape of a matrix that is not held densely, and a call that forms its entries."""
    libraries = {library for library, _ in _ancestry(value)}
    if scipy.sparse.issparse(value):
        return value.shape, value.toarray
    if isinstance(value, LinearOperator):
        return value.shape, lambda: _by_vectors(value)
    if "qutip" in libraries and hasattr(value, "full"):
        return value.shape, value.full
    if _is_on_cirq_qubits(value):
        return (2 ** len(value.qubits),) * 2, lambda: value.matrix(sorted(value.qubits))
    if "mpmath" in libraries and hasattr(value, "rows"):
        return (value.rows, value.cols), value.tolist
    return None


def on_the_same_qubits(a: Any, b: Any) -> tuple[Any, Any]:
    """Cirq's Pauli sums each know only the qubits that they act on, so each gets the other's."""
    if not (_is_on_cirq_qubits(a) and _is_on_cirq_qubits(b)) or {*a.qubits} == {*b.qubits}:
        return a, b
    qubits = sorted({*a.qubits, *b.qubits})
    return _OnQubits(a, qubits), _OnQubits(b, qubits)


class _OnQubits:
    """A Cirq operator whose matrix is to be taken over more qubits."""

    def __init__(self, operator: Any, qubits: list[Any]) -> None:
        self.matrix, self.qubits = operator.matrix, qubits


def _is_on_cirq_qubits(value: Any) -> bool:
    is_cirq = isinstance(value, _OnQubits) or any(own == "cirq" for own, _ in _ancestry(value))
    return is_cirq and hasattr(value, "matrix") and hasattr(value, "qubits")


def as_numpy(value: Any) -> np.ndarray:
    """``np.asarray``, also for the layouts and number types that NumPy does not know."""
    torch = sys.modules.get("torch")
    if torch and isinstance(value, torch.Tensor):
        wide = torch.complex128 if value.is_complex() else torch.float64
        value = value.to_dense().to(wide).numpy(force=True)
    array = np.asarray(value)
    return array.astype(float) if array.dtype.type.__module__ == "ml_dtypes" else array


def as_number(value: Any) -> complex | None:
    """A number, or any library's array of one; None for anything else."""
    if isinstance(value, Number) and not isinstance(value, bool):
        return complex(value)  # type: ignore[call-overload]
    if not hasattr(value, "dtype") or is_traced(value):
        return None
    array = as_numpy(value)
    return complex(array.item()) if array.size == 1 and array.dtype.kind in "iufc" else None


def is_traced(value: Any) -> bool:
    """Whether autograd, JAX or PyTorch is following an array, or a part of a list or operator."""
    if {"autograd", "jax", "torch"}.isdisjoint(sys.modules):
        return False
    return any(map(_is_traced_array, parts_of(value)))


def is_nested(value: Any) -> bool:
    of_objects = isinstance(value, np.ndarray) and value.dtype == object and value.ndim > 0
    return of_objects or isinstance(value, list | tuple)


def parts_of(value: Any) -> Iterator[Any]:
    """The arrays and numbers in a list or a PennyLane operator."""
    qp = sys.modules.get("pennylane")
    if qp and isinstance(value, qp.operation.Operator):
        yield from value.data
    elif qp and isinstance(value, qp.pauli.PauliSentence):
        yield from value.values()
    elif is_nested(value):
        for entry in value:
            yield from parts_of(entry)
    else:
        yield value


def _is_traced_array(value: Any) -> bool:
    if isinstance(value, float | int | complex | np.generic):
        return False
    torch = sys.modules.get("torch")
    if torch and isinstance(value, torch.Tensor):
        if value.requires_grad or of_torch.is_traced_by_func(value):
            return True
        dense = value.layout == torch.strided
        return dense and torch.autograd.forward_ad.unpack_dual(value).tangent is not None
    return not _TRACERS.isdisjoint(_ancestry(value))


def _by_vectors(operator: LinearOperator) -> np.ndarray:
    """A user's ``matvec`` may be right for flat vectors alone, and ``@`` would give it columns."""
    return np.column_stack([np.array(operator.matvec(unit)) for unit in np.eye(operator.shape[1])])


def _ancestry(value: Any) -> list[tuple[str, str]]:
    """The library and name of each class that the value belongs to."""
    return [(kind.__module__.partition(".")[0], kind.__name__) for kind in type(value).__mro__]
