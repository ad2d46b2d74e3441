"""The arguments of solve() as a table of a config."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
from pydantic import StrictBool

from pl_gev._design import Design
from pl_gev._plan import Plan, Request
from pl_gev._problem import Problem, stack_matrices
from pl_gev._result import Result
from pl_gev._solver import solve
from pl_gev.experiments._devices import Device
from pl_gev.experiments._fields import CircuitName, Count, Positive, Section, Whole
from pl_gev.experiments._rules import Rule


class Solver(Section):
    circuit: CircuitName = "paper"
    device: Device = Device(name="lightning.qubit")
    gradient: Rule = Rule(rule="auto")
    optimizer: str = "auto"
    strategy: Literal["auto", "joint", "deflation"] = "auto"
    layers: Count | None = None
    init: Literal["random", "zeros"] = "random"
    shots: Count | None = None
    max_shots: Count | None = None
    tol: Positive | None = None
    max_iterations: Count | None = None
    restarts: Whole = 5
    sigma: Positive | None = None
    balance: StrictBool = False
    controls: Literal["native", "half-angle"] = "native"
    marking: Literal["paper", "comparator"] = "paper"

    def check(self, problem: Problem, allow_bias: bool = False) -> None:
        """Raise whatever solve() would raise about these settings, but run no circuit."""
        arguments = self._arguments(0, allow_bias)
        design = Design(*(arguments.pop(name) for name in ("circuit", "controls", "marking")))
        del arguments["balance"]
        request = Request(design=design, **arguments)
        Plan(request, stack_matrices(problem.A, problem.B), np.random.default_rng(0))

    def solve(self, problem: Problem, seed: int, allow_bias: bool = False, **more: Any) -> Result:
        arguments = self._arguments(seed, allow_bias)
        return solve(problem.A, problem.B, **arguments, **more, seed=seed, throw=False)

    def _arguments(self, seed: int, allow_bias: bool) -> dict[str, Any]:
        return dict(self) | {
            "device": self.device.build(seed),
            "gradient": self.gradient.build(seed, allow_bias),
        }


def outcome(result: Result) -> dict[str, Any]:
    """How a run ended and what it cost, as columns of a table."""
    return {
        "status": result.status,
        "loss": result.loss,
        "iterations": result.iterations,
        "circuits": result.cost.circuits,
        "shots": result.cost.shots,
        "seconds": result.cost.seconds,
    }
