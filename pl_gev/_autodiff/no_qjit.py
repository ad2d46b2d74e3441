"""Refusing ``qp.qjit`` by name, where Catalyst would fail with a message about its internals."""

import sys
from typing import TYPE_CHECKING, Any

_REFUSAL = (
    "qp.qjit cannot compile a loss or its QNode, whose transforms and observables Catalyst does "
    "not know. Use jax.jit, or queue the gates of pl_gev.circuits in a QNode of your own."
)


def check_not_in_qjit() -> None:
    if (qp := sys.modules.get("pennylane")) and qp.compiler.active():
        raise ValueError(_REFUSAL)


class _ExplainsRefusal(type):
    def __format__(cls, spec: str) -> str:
        return f"{cls.__name__} ({_REFUSAL})"


if TYPE_CHECKING:
    Angles = Any
else:

    class Angles(metaclass=_ExplainsRefusal):
        """An annotation. ``qp.qjit`` rejects it, and quotes it, before any code of ours runs."""
