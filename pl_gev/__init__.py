"""Eigenvalues of any complex matrix or pencil by variational Schur decomposition."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from pl_gev import circuits, experiments, gradients
    from pl_gev._cost import Cost
    from pl_gev._errors import (
        ConvergenceError,
        IllConditionedWarning,
        PostSelectionError,
        SingularPencilWarning,
        SlowRunWarning,
    )
    from pl_gev._files import read_matrix
    from pl_gev._linalg import eig, eigvals, qz, schur
    from pl_gev._loss import Loss
    from pl_gev._model import Model
    from pl_gev._problem import Problem
    from pl_gev._qasm import to_openqasm
    from pl_gev._readout import Readout, measure_eigenvalues
    from pl_gev._resources import Resources, resources
    from pl_gev._result import Result
    from pl_gev._solver import Step, solve
    from pl_gev._stage import Stage

__all__ = [
    "ConvergenceError",
    "Cost",
    "IllConditionedWarning",
    "Loss",
    "Model",
    "PostSelectionError",
    "Problem",
    "Readout",
    "Resources",
    "Result",
    "SingularPencilWarning",
    "SlowRunWarning",
    "Stage",
    "Step",
    "circuits",
    "eig",
    "eigvals",
    "experiments",
    "gradients",
    "measure_eigenvalues",
    "qz",
    "read_matrix",
    "resources",
    "schur",
    "solve",
    "to_openqasm",
]

# Names load on first use, because importing PennyLane takes seconds and `--help` must not.
_HOMES = {
    "_cost": ("Cost",),
    "_errors": (
        "ConvergenceError",
        "IllConditionedWarning",
        "PostSelectionError",
        "SingularPencilWarning",
        "SlowRunWarning",
    ),
    "_files": ("read_matrix",),
    "_linalg": ("eig", "eigvals", "qz", "schur"),
    "_loss": ("Loss",),
    "_model": ("Model",),
    "_problem": ("Problem",),
    "_qasm": ("to_openqasm",),
    "_readout": ("Readout", "measure_eigenvalues"),
    "_resources": ("Resources", "resources"),
    "_result": ("Result",),
    "_solver": ("Step", "solve"),
    "_stage": ("Stage",),
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'pl_gev' has no attribute {name!r}")
    for module, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(import_module(f"pl_gev.{module}"), name)
            return globals()[name]
    return import_module(f"pl_gev.{name}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
