"""What "auto" means for the circuit and the strategy."""

import inspect
from typing import Any, NamedTuple

import numpy as np

from pl_gev._ansatz.recorded import Recorded
from pl_gev._answers.result import Result
from pl_gev._base.checks import check_choice
from pl_gev._base.choices import CIRCUITS
from pl_gev._base.errors import warn
from pl_gev._problems.setup import Setup
from pl_gev._training.request import Request

# One row more, and the paper's circuit has 27 qubits.
_LARGEST_FOR_PAPER = 8


class Approach(NamedTuple):
    strategy: str
    layers: int | None
    ansatz: Any


def choose_circuit(request: Request, size: int, has_operators: bool) -> tuple[str, dict[str, str]]:
    """The circuit's name, and those of its variants that were asked for."""
    given = {"controls": request.controls, "marking": request.marking}
    variant = {name: value for name, value in given.items() if value is not None}
    if not (isinstance(request.circuit, str) and request.circuit == "auto"):
        return check_choice("circuit", request.circuit, CIRCUITS), variant
    large = size > _LARGEST_FOR_PAPER or has_operators or request.partial_or_own_ansatz
    return "direct" if large and not variant else "paper", variant


def choose_approach(request: Request, optimizer_wants_joint: bool) -> Approach:
    """Deflation is the more robust, so "auto" takes it unless an argument speaks of the other."""
    init, layers, strategy, ansatz = request.init, request.layers, request.strategy, request.ansatz
    if ansatz is None and isinstance(init, Result):
        trained = Setup.of(init.stages[0]).ansatz
        ansatz = trained if isinstance(trained, Recorded) else None
    if ansatz is not None and strategy == "deflation":
        raise ValueError(
            'An ansatz acts on all qubits at once, but strategy="deflation" trains ever smaller '
            "blocks with an ansatz of its own. Leave out either."
        )
    has_layers = ansatz is None or inspect.isclass(ansatz)
    if layers is not None and not has_layers:
        warn("layers has no effect with an Ansatz, whose shape is its own.")
    shape = np.shape(init.params if isinstance(init, Result) else np.array(init, dtype=object))
    counts_layers = len(shape) == 4 or (ansatz is not None and len(shape) > 2)
    if counts_layers and has_layers and layers is None and strategy != "deflation":
        layers = shape[1]
    if strategy == "auto":
        paper_start = isinstance(init, str) and init == "zeros"
        papers = (optimizer_wants_joint or paper_start) and len(shape) != 1
        strategy = "joint" if layers is not None or ansatz is not None or papers else "deflation"
    if strategy == "deflation" and layers is not None:
        warn('layers has no effect with strategy="deflation", whose stages have their own ansatz.')
    return Approach(strategy, layers, ansatz)
