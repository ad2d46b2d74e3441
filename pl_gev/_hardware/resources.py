"""What a circuit costs on hardware, counted without simulating it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Number
from typing import Any

import numpy as np

from pl_gev._base.checks import MAX_SIZE, check_count, check_positive
from pl_gev._base.gate import Gate
from pl_gev._devices.decomposition import elementary_gates
from pl_gev._loss_circuits import make_circuit
from pl_gev._losses.gradient_estimator import Estimator
from pl_gev._losses.opening import open_backend
from pl_gev._problems.encoding import Encoding
from pl_gev._problems.operators import as_operator
from pl_gev._problems.problem import Problem
from pl_gev._problems.setup import Setup

# Random angles give a little less than this on average, and no smaller loss is noisier.
_NOISIEST_LOSS = 0.5


@dataclass(frozen=True)
class Resources:
    """The cost of one circuit, as CNOTs and one-qubit gates between any pair of qubits."""

    #: Every wire. Multi-controlled gates borrow idle ones, so there are no further work wires.
    qubits: int
    #: The ansatz's M, with None resolved; 1 for a deflation stage.
    layers: int
    #: The longest chain of gates, with the state preparation and without the measurements.
    depth: int
    #: All gates, counted in the same way.
    gates: int
    #: The CNOTs among them.
    two_qubit_gates: int
    #: The share of shots that survive post-selection at L = 0, where it is lowest. NaN for a
    #: block-encoding that is too wide to simulate; ``shots_per_circuit`` then counts survivors.
    success_probability: float
    #: Circuits for one gradient, the unshifted one included.
    circuits_per_gradient: int
    #: Shots that keep the standard error of L within ``accuracy``, for any L up to 1/2. With
    #: "expval", L is taken relative to the weight of its columns, and in a random state.
    shots_per_circuit: int


def resources(
    problem: Encoding | int,
    layers: int | None = None,
    *,
    circuit: str = "paper",
    controls: str = "native",
    marking: str = "paper",
    gradient: Any = "auto",
    accuracy: float = 0.01,
    standard: bool = False,
    ansatz: Any = None,
    k: int | None = None,
    states: Any = None,
) -> Resources:
    """Count the qubits, gates, circuits and shots that the loss needs. Nothing is simulated.

    Args:
        problem: a :class:`Problem`, an operator, one of a result's ``stages``, or a number of rows,
            which stands for a dense complex pencil whose top-left entries have the mean weight.
        layers: the paper's M. None takes enough for the size. A stage has its own ansatz.
        circuit, controls, marking, ansatz, k, states: as for :class:`Loss`.
        gradient: as for :class:`Loss`; "auto" is the cheapest exact shift rule.
        accuracy: the standard error of L to which ``shots_per_circuit`` refers.
        standard: let a number of rows stand for one matrix, not for a pencil.

    >>> resources(4).qubits, resources(4, circuit="direct").qubits
    (16, 5)
    """
    accuracy = check_positive("accuracy", accuracy)
    setup = Setup.of(_as_problem(problem, standard), layers, ansatz).on_columns(k, states)
    built = make_circuit(circuit, setup, controls=controls, marking=marking)
    # The model counts circuits as a device does. With shots, "auto" takes a shift rule, and
    # each measurement setting is a circuit of its own.
    shots = None if gradient in ("adjoint", "backprop") else 1
    backend = open_backend(built, "model", shots, np.random.default_rng(0))
    circuits = Estimator(backend, gradient).circuits_per_gradient() * backend.circuits_per_state
    variance = built.variance(_NOISIEST_LOSS)
    if math.isnan(variance):  # a wide block-encoding: count the shots that are kept
        variance = _NOISIEST_LOSS * (1 - _NOISIEST_LOSS)
    needed = variance / accuracy / accuracy
    if math.isinf(needed):
        raise ValueError(f"accuracy={accuracy!r} needs over 1e308 shots; ask for a larger one.")
    gates = elementary_gates(built.placed_on(range(built.width)).gates, np.zeros(built.setup.shape))
    return Resources(
        built.width,
        setup.ansatz.layers,
        *_tally(gates, built.width),
        success_probability=float(built.chances(np.zeros(()))[:2].sum()),
        circuits_per_gradient=circuits,
        shots_per_circuit=max(1, math.ceil(round(needed, 6))),
    )


def _as_problem(problem: Any, standard: bool) -> Any:
    if as_operator("problem", problem):
        problem = Problem(problem)
    if not isinstance(problem, Number):
        if standard:
            raise ValueError(
                "standard=True applies to a size only: given matrices, B decides. Leave it out."
            )
        return problem
    size = check_count("The size", problem)
    if size > MAX_SIZE:
        raise ValueError(f"The size must be at most {MAX_SIZE}; got {size}.")
    weights, phases = np.random.default_rng(0).random((2, 1 if standard else 2, size**2))
    if size > 1:
        weights[:, 0] = weights[:, 1:].mean(axis=1)
    return Problem(*(np.sqrt(weights) * np.exp(2j * np.pi * phases)).reshape(-1, size, size))


def _tally(gates: Iterable[Gate], qubits: int) -> tuple[int, int, int]:
    """The depth, the gates, and the two-qubit gates among them."""
    depths, singles, pairs = [0] * qubits, 0, 0
    for gate in gates:
        if len(gate.qubits) == 1:
            depths[gate.qubits[0]] += 1
            singles += 1
        else:
            control, target = gate.qubits
            depths[control] = depths[target] = max(depths[control], depths[target]) + 1
            pairs += 1
    return max(depths), singles + pairs, pairs
