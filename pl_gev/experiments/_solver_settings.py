"""The arguments of solve() as a table of a config."""

from typing import Annotated, Any, Literal

from pydantic import PlainSerializer, PlainValidator, StrictBool

from pl_gev._answers.result import Result
from pl_gev._base.choices import TARGETS, CircuitName, Controls, Init, Marking, Strategy
from pl_gev._problems.problem import Problem
from pl_gev._problems.targets import check_target
from pl_gev._solving.solve import plan_for, solve
from pl_gev.experiments._ansatz import AnsatzTable
from pl_gev.experiments._devices import Device
from pl_gev.experiments._fields import Count, Positive, Section, Whole
from pl_gev.experiments._problems import parse_entries
from pl_gev.experiments._rules import Rule


def _target(value: Any) -> Any:
    return check_target(value if value in TARGETS else parse_entries(value))


def _as_text(target: Any) -> str:
    return str(target).strip("()")


#: What release 0.1.0 took, and recorded, for settings that now adapt to the problem.
RELEASED_DEFAULTS = {"circuit": "paper", "balance": False, "controls": "native", "marking": "paper"}


class Solver(Section):
    k: Count | None = None
    target: Annotated[Any, PlainValidator(_target), PlainSerializer(_as_text)] | None = None
    ansatz: AnsatzTable | None = None
    circuit: Literal["auto", CircuitName] | None = None
    device: Device = Device(name="lightning.qubit")
    gradient: Rule = Rule(rule="auto")
    optimizer: str = "auto"
    strategy: Strategy = "auto"
    layers: Count | None = None
    init: Init = "random"
    shots: Count | None = None
    max_shots: Count | None = None
    max_circuits: Count | None = None
    max_jobs: Count | None = None
    mitigate: StrictBool | str | None = None
    retries: Whole | None = None
    tol: Positive | None = None
    max_iterations: Count | None = None
    restarts: Whole = 5
    sigma: Positive | None = None
    balance: StrictBool | None = None
    controls: Controls | None = None
    marking: Marking | None = None

    def check(self, problem: Problem, allow_bias: bool = False) -> None:
        """Raise whatever solve() would raise about these settings, but run no circuit."""
        plan_for(*problem._operands, **self._arguments(0, allow_bias), seed=0)

    def solve(self, problem: Problem, seed: int, allow_bias: bool = False, **more: Any) -> Result:
        arguments = self._arguments(seed, allow_bias)
        A, B, *_ = *problem._operands, None
        return solve(A, B, **arguments, **more, seed=seed, throw=False)

    def _arguments(self, seed: int, allow_bias: bool) -> dict[str, Any]:
        return {name: value for name, value in self if value is not None} | {
            "ansatz": self.ansatz and self.ansatz.build(),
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
