"""The SciPy-style functions, with eigenvalues that autograd, JAX and PyTorch can differentiate."""

import functools
import inspect
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pl_gev._autodiff.bridges import uncompiled
from pl_gev._base.checks import check_count
from pl_gev._scipy_style import dense, sparse
from pl_gev._scipy_style.sensitivity import Eigenvalues
from pl_gev._scipy_style.traced import stacked, tracing

_NOTE = """
The eigenvalues can be differentiated once, in either matrix or in an operator's coefficients,
with ``qp.grad``, JAX or PyTorch. The copies of a repeated one get the derivative of their mean.
That of a defective or infinite one raises ``ValueError``, and so does that of an eigenvector.
"""


class Call(NamedTuple):
    """What a call of a SciPy-style function comes to."""

    #: A, and B or None, by the names of their arguments.
    matrices: dict[str, Any]
    #: From one plain A and B, and a count, to a Result or to its eigenpairs and error bounds.
    solved: Callable[[Any, Any, int], Any]
    #: The fields of the Result that are returned after the eigenvalues.
    vectors: tuple[str, ...] = ()
    homogeneous: bool = False
    #: How many eigenvalues there are; None for all.
    k: int | None = None
    wire_order: Any = None


def differentiable(function: Callable[..., Any], meaning: Callable[..., Call]) -> Any:
    """``function`` itself for plain input. ``meaning`` takes all its arguments by name."""
    signature = inspect.signature(function)

    @uncompiled
    @functools.wraps(function, assigned=("__name__", "__qualname__", "__annotations__"))
    def wrapper(*args: Any, **kwargs: Any) -> Any:
        bridge = tracing([*args, *kwargs.values()])
        if bridge is None:
            return function(*args, **kwargs)
        given = signature.bind(*args, **kwargs)
        given.apply_defaults()
        return _traced(bridge, meaning(**given.arguments))

    # After the prose, and before the arguments or the example.
    head, *tail = re.split(r"(?=\n *(?:Args:|>>>))", inspect.getdoc(function) or "", maxsplit=1)
    wrapper.__doc__ = "".join([head, _NOTE, *tail])
    return wrapper


def _traced(bridge: Any, call: Call) -> Any:
    given = {name: matrix for name, matrix in call.matrices.items() if matrix is not None}
    x = stacked(bridge, given, call.wire_order)
    size, rows = x.shape[-1], 1 + call.homogeneous
    single = str(x.dtype).endswith(("16", "32", "complex64"))
    function = Eigenvalues(
        call.solved,
        tuple(x.shape[-3:]),
        size if call.k is None else min(call.k, size),
        call.vectors,
        call.homogeneous,
        float(np.finfo("f4" if single else "f8").eps),
    )
    output = bridge.first_order(function, x)
    values = output[..., :2, :] if call.homogeneous else output[..., 0, :]
    starts = (rows + size * place for place in range(len(call.vectors)))
    vectors = [output[..., start : start + size, :] for start in starts]
    return (values, *vectors) if vectors else values


def _all(a: Any, b: Any, homogeneous_eigvals: bool, **options: Any) -> Call:
    fields = {"left": "left_eigenvectors", "right": "eigenvectors"}
    vectors = tuple(field for option, field in fields.items() if options.get(option))
    homogeneous, order = bool(homogeneous_eigvals), options.get("wire_order")
    return Call(
        {"a": a, "b": b}, lambda a, b, _: dense.solved(a, b), vectors, homogeneous, wire_order=order
    )


def _few(A: Any, k: int, M: Any, sigma: Any, which: str, **options: Any) -> Call:
    is_real = not any(map(dense.is_complex, (A, M)))
    selection = sparse.Selection.of(which, sigma, options["OPpart"], is_real)

    def solved(a: Any, b: Any, count: int) -> Any:
        return sparse.eigenpairs(a, count, b, selection, options["rng"])

    vectors = ("eigenvectors",) * bool(options["return_eigenvectors"])
    count, order = check_count("k", k), options["wire_order"]
    return Call({"A": A, "M": M}, solved, vectors, k=count, wire_order=order)


eig = differentiable(dense.eig, _all)
eigvals = differentiable(dense.eigvals, _all)
eigs = differentiable(sparse.eigs, _few)
