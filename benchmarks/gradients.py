"""The time of one gradient on PennyLane's simulators, beside the same circuits run by hand.

Run `python benchmarks/gradients.py`. The figures are in docs/benchmarks.md.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pennylane as qp
from common import Table, gaussian, run_tables

import pl_gev
from pl_gev._problems.setup import Setup
from pl_gev.circuits import Registers, direct_circuit, paper_circuit

PROBLEM, LAYERS = pl_gev.Problem(*gaussian(0, 2, 4)), 10
SETUP = Setup.of(PROBLEM, LAYERS)
BELOW_DIAGONAL = np.tri(4, k=-1).ravel()


def queue(circuit: str, registers: Registers, params: np.ndarray) -> Any:
    if circuit == "direct":
        direct_circuit(params, SETUP, registers)
        return qp.probs(registers.R + registers.C)
    paper_circuit(params, SETUP, registers)
    return qp.probs([registers.B, registers.K])


def by_hand(circuit: str, name: str, params: np.ndarray, broadcast: bool) -> np.ndarray:
    """The two-term rule, from one broadcast tape or from a tape for each circuit."""
    registers = getattr(Registers, circuit)(PROBLEM)
    shifts = np.pi / 2 * np.eye(params.size).reshape(-1, *params.shape)
    stack = np.concatenate([params[None], params + shifts, params - shifts])
    build = qp.tape.make_qscript(partial(queue, circuit, registers))
    tapes = [build(stack)] if broadcast else [build(row) for row in stack]
    seen = np.reshape(qp.execute(tapes, qp.device(name, wires=registers.wires)), (len(stack), -1))
    if circuit == "direct":
        losses = seen @ BELOW_DIAGONAL
    else:
        losses = pl_gev.Loss(PROBLEM, LAYERS, device="model").a * seen[:, 3] / seen[:, 2]
    return np.subtract(*losses[1:].reshape(2, *params.shape)) / 2


def timed(call: Callable[[], np.ndarray], expected: np.ndarray) -> float:
    """The least processor time of as many calls as fit in two seconds."""
    times: list[float] = []
    while sum(times) < 2:
        began = time.process_time()
        found = call()
        times.append(time.process_time() - began)
        np.testing.assert_allclose(found, expected, atol=1e-10)
    return min(times)


def speed() -> Table:
    """One two-term gradient of a 4 x 4 pencil with M = 10: 241 circuits."""
    yield "Circuit", "Device", "pl_gev", "Each circuit alone", "Broadcast by hand"
    model = pl_gev.Loss(PROBLEM, LAYERS, device="model")
    params = np.random.default_rng(0).uniform(-np.pi, np.pi, model.shape)
    expected = model.value_and_gradient(params)[1]
    for circuit in ("direct", "paper"):
        for name in ("lightning.qubit", "default.qubit"):
            loss = pl_gev.Loss(PROBLEM, LAYERS, circuit=circuit, device=name, gradient="two-term")
            ours = timed(lambda loss=loss: loss.value_and_gradient(params)[1], expected)
            # Lightning does not broadcast, and 241 states of the paper's circuit take gigabytes.
            ways = [False, True] if (circuit, name) == ("direct", "default.qubit") else [False]
            others = [timed(partial(by_hand, circuit, name, params, way), expected) for way in ways]
            cells = [f"{seconds:.2g} s ({seconds / ours:.3g} x)" for seconds in others]
            yield circuit, f"`{name}`", f"{ours:.2g} s", *[*cells, ""][:2]


if __name__ == "__main__":
    run_tables(speed)
