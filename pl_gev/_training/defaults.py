"""What "auto" means for the circuit and the strategy."""

import inspect
from typing import Any, NamedTuple

import numpy as np

from pl_gev._ansatz.recorded import Recorded
from pl_gev._answers.result import Result
from pl_gev._base.checks import check_choice
from pl_gev._base.choices import CIRCUITS
from pl_gev._base.errors import warn
from pl_gev._devices.abilities import is_model
from pl_gev._problems.inputs import Inputs
from pl_gev._problems.setup import Setup
from pl_gev._training.checkpoint import saved_settings
from pl_gev._training.request import Request

# One row more, and the paper's circuit has 27 qubits.
_LARGEST_FOR_PAPER = 8
# From so many qubits on, the direct circuit's second register costs more than the Pauli words do.
_EXPVAL_FROM, _EXPVAL_FROM_ON_MODEL = 8, 11
# Its loss is a difference of numbers near 1.
_LEAST_TOL_FOR_EXPVAL = 1e-13
#: These need the loss to be a sum of sinusoids, or the metric of a whole unitary.
NOT_FOR_EXPVAL = ("RotosolveOptimizer", "QNGOptimizer", "MomentumQNGOptimizer")


class Approach(NamedTuple):
    strategy: str
    layers: int | None
    ansatz: Any


def choose_circuit(request: Request, inputs: Inputs) -> str:
    if not (isinstance(request.circuit, str) and request.circuit == "auto"):
        return check_choice("circuit", request.circuit, CIRCUITS)
    if request.variant:
        return "paper"
    if _expval_is_cheaper(request, inputs):
        return "expval"
    if inputs.operators or request.partial_or_own_ansatz:
        return "direct"
    return "direct" if inputs.stack().shape[-1] > _LARGEST_FOR_PAPER else "paper"


def _expval_is_cheaper(request: Request, inputs: Inputs) -> bool:
    """It must also be able to do all that the other arguments ask."""
    init, optimizer, device = request.init, request.optimizer, request.device
    has_ansatz = request.ansatz is not None or request.states is not None
    if request.k is None or request.strategy == "deflation" or not inputs.pauli_sums:
        return False
    if (saved := saved_settings(request.checkpoint)) is not None:
        return saved.get("circuit") == "expval"
    if isinstance(init, Result) and init.circuit == "expval":
        return True
    needs_direct = (
        request.balance
        or optimizer in ("levenberg-marquardt", "shot-newton")
        or type(optimizer).__name__ in NOT_FOR_EXPVAL
        or (request.tol or 1) < _LEAST_TOL_FOR_EXPVAL
        or (not isinstance(init, str) and np.shape(getattr(init, "params", init))[:1] == (2,))
    )
    if needs_direct or not has_ansatz:
        return False
    qubits, wires = len(inputs.wire_order or ()), getattr(device, "wires", None)
    too_narrow = wires is not None and len(wires) < 2 * qubits + len(inputs.given) - 1
    if too_narrow or getattr(device, "name", device) == "default.tensor":
        return True
    return qubits >= (_EXPVAL_FROM_ON_MODEL if is_model(device) else _EXPVAL_FROM)


def choose_approach(request: Request, optimizer_wants_joint: bool) -> Approach:
    """Deflation is the more robust, so "auto" takes it unless an argument speaks of the other."""
    init, layers, strategy, ansatz = request.init, request.layers, request.strategy, request.ansatz
    if ansatz is None and isinstance(init, Result):
        trained = Setup.of(init.stages[0]).ansatz
        ansatz = trained if isinstance(trained, Recorded) else None
    is_joint = ansatz is not None or request.states is not None
    if is_joint and strategy == "deflation":
        raise ValueError(
            'An ansatz and its states are for all qubits at once, but strategy="deflation" trains '
            "ever smaller blocks with an ansatz of its own. Leave out either."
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
        strategy = "joint" if layers is not None or is_joint or papers else "deflation"
    if strategy == "deflation" and layers is not None:
        warn('layers has no effect with strategy="deflation", whose stages have their own ansatz.')
    return Approach(strategy, layers, ansatz)
