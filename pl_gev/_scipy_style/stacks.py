"""SciPy's shapes of input: one matrix, an empty one, or stacks that broadcast."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pl_gev._base.checks import as_array, check_matrix
from pl_gev._base.conversions import on_the_same_qubits
from pl_gev._problems.inputs import Inputs
from pl_gev._problems.operators import as_operator


def for_each_problem(
    a: Any,
    b: Any,
    wire_order: Any,
    function: Callable[[np.ndarray], Sequence[Any]],
    blanks: Callable[[int], Sequence[np.ndarray]],
) -> list[np.ndarray]:
    """Call ``function`` on each checked stack (A) or (A, B), and stack each of its outputs.

    ``blanks`` gives arrays like those outputs for a size, which is all that empty input needs.
    """
    a, b = on_the_same_qubits(a, b)
    given = {"A": a} if b is None else {"A": a, "B": b}
    if wire_order is not None or any(as_operator(*item) for item in given.items()):
        return [np.asarray(part) for part in function(Inputs(a, b, wire_order).stack())]
    arrays = {name: as_array(name, value) for name, value in given.items()}
    shapes = [array.shape for array in arrays.values()]
    if all(len(shape) <= 2 for shape in shapes) and set(shapes) != {(0, 0)}:
        return [np.asarray(part) for part in function(Inputs(arrays["A"], arrays.get("B")).stack())]
    batch, size = common_shape(arrays)
    outputs = [np.zeros(batch + blank.shape, blank.dtype) for blank in blanks(size)]
    stacks = {name: np.broadcast_to(m, (*batch, size, size)) for name, m in arrays.items()}
    # Every problem is checked before any is trained.
    problems = {
        index: np.stack([check_matrix(f"{n}{list(index)}", m[index]) for n, m in stacks.items()])
        for index in (np.ndindex(batch) if size else ())
    }
    for index, problem in problems.items():
        for output, part in zip(outputs, function(problem), strict=True):
            output[index] = part
    return outputs


def common_shape(arrays: dict[str, Any]) -> tuple[tuple[int, ...], int]:
    """The shape of the stack, and the size of its matrices."""
    shapes = [tuple(array.shape) for array in arrays.values()]
    core = shapes[0][-1:] * 2
    try:
        if core and all(shape[-2:] == core for shape in shapes):
            return np.broadcast_shapes(*(shape[:-2] for shape in shapes)), core[0]
    except ValueError:
        pass
    given = " and ".join(map("{} has shape {}".format, arrays, shapes))
    raise ValueError(f"{given}; give square matrices of one size, or stacks that broadcast.")
