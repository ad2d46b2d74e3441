"""Private names of pennylane-qiskit."""

import copy
from collections.abc import Callable
from typing import Any


def primitive_options(remote: Any) -> dict[str, Any]:
    """The options of qiskit.remote for the Sampler and the Estimator."""
    return remote._kwargs


def transpile_options(remote: Any) -> dict[str, Any]:
    return remote._transpile_args


def set_primitive_options(remote: Any, options: dict[str, Any]) -> None:
    remote._kwargs = options


def compiling_copy(aer: Any, exact: bool, compile_circuit: Callable[[Any], Any]) -> Any:
    """A copy of qiskit.aer that compiles in this way, and reads a state only if ``exact``."""
    overrides = {"_is_state_backend": exact, "compile": lambda own: compile_circuit(own._circuit)}
    twin = copy.copy(aer)
    twin.__class__ = type(type(aer).__name__, (type(aer),), overrides)
    return twin


def gives_states(aer: Any) -> bool:
    return bool(aer._is_state_backend)
