"""What a user passes as ``ansatz``."""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pl_gev._ansatz.base import Unitary
from pl_gev._ansatz.layered import resolve_layers
from pl_gev._base.checks import check_count

_CHEMISTRY_EXAMPLE = """\
    singles, doubles = qp.qchem.excitations(electrons, qubits)
    state = qp.qchem.hf_state(electrons, qubits)
    ansatz = pl_gev.Ansatz(
        lambda weights, wires: qp.AllSinglesDoubles(weights, wires, state, singles, doubles),
        shape=len(singles) + len(doubles),
    )"""


@dataclass(frozen=True)
class Ansatz:
    """A trainable unitary of your own: ``function(weights, wires)`` queues the gates of U.

    Any PennyLane gates and templates will do, as long as the same gates are queued for all weights
    and each gate's angle is linear in them. Weights may be shared and scaled. The transpose, the
    conjugate and the controlled form of U are derived from the gates.

    >>> import pennylane as qp, pl_gev
    >>> ansatz = Ansatz(lambda weights, wires: qp.Rot(*weights, wires=wires), shape=(3,))
    >>> pl_gev.Loss(pl_gev.Problem([[1, 2], [3, 4]]), ansatz=ansatz).shape
    (1, 3)
    """

    #: The quantum function. It is given ``wires=[0, ..., n - 1]``, of which wire 0 is the most
    #: significant bit of an index.
    function: Callable[..., Any]
    #: The shape of ``weights``.
    shape: tuple[int, ...]

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise ValueError(
                f"An Ansatz needs a function(weights, wires) that queues gates; got "
                f"{self.function!r}."
            )
        lengths = np.atleast_1d(np.array(self.shape, dtype=object)).tolist() or [None]
        shape = tuple(check_count("Each length in an Ansatz's shape", n) for n in lengths)
        object.__setattr__(self, "shape", shape)


def as_unitary(ansatz: Any, qubits: int, layers: int | None) -> Unitary:
    if isinstance(ansatz, Unitary):
        return ansatz
    if isinstance(ansatz, Ansatz):
        count = 1
    elif needed := _further_arguments(ansatz):
        raise ValueError(
            f"{ansatz.__name__} needs {' and '.join(needed)} too, so give it inside an Ansatz. For "
            f"instance:\n{_CHEMISTRY_EXAMPLE}"
        )
    elif inspect.isclass(ansatz) and callable(getattr(ansatz, "shape", None)):
        count = resolve_layers(layers, qubits)
        ansatz = _from_template(ansatz, qubits, count)
    else:
        raise ValueError(
            "ansatz must be a template class that has .shape(n_layers, n_wires), such as "
            f"qp.StronglyEntanglingLayers, or a pl_gev.Ansatz(function, shape); got {ansatz!r}."
        )
    from pl_gev._ansatz.tracing import record  # here, because it needs PennyLane

    return record(ansatz.function, ansatz.shape, qubits, count)


def _further_arguments(template: Any) -> list[str]:
    """Those that a template class must have after its weights and wires."""
    parameters = (
        [*inspect.signature(template).parameters.values()] if inspect.isclass(template) else []
    )
    names = [
        p.name for p in parameters if p.default is p.empty and p.kind is p.POSITIONAL_OR_KEYWORD
    ]
    return names[names.index("wires") + 1 :] if "wires" in names else []


def template_named(name: str) -> Any:
    import pennylane as qp  # here, so that the model never waits for it

    template = getattr(qp.templates, name.removeprefix("qp."), None)
    if not hasattr(template, "shape"):
        raise ValueError(
            f"PennyLane has no template {name!r} with a shape; name one such as "
            '"StronglyEntanglingLayers".'
        )
    return template


def _from_template(template: Any, qubits: int, layers: int) -> Ansatz:
    try:
        has_layers = len(inspect.signature(template.shape).parameters) > 1
        shape = template.shape(layers, qubits) if has_layers else template.shape(qubits)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{template.__name__} has no shape for {layers} layers on {qubits} wires ({error}). "
            "Use another template, or a pl_gev.Ansatz(function, shape)."
        ) from error
    if np.ndim(shape[0]) == 0:
        return Ansatz(lambda weights, wires: template(weights, wires=wires), shape)
    # A template with several arrays of weights gets them from one flat array.
    ends = np.cumsum([math.prod(part) for part in shape])

    def function(weights: np.ndarray, wires: list[int]) -> None:
        template(*map(np.reshape, np.split(weights, ends[:-1]), shape), wires=wires)

    return Ansatz(function, (ends[-1],))
