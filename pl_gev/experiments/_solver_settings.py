"""The arguments of solve() as a table of a config, with those for its device and its ansatz."""

import inspect
from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    PlainSerializer,
    PlainValidator,
    PrivateAttr,
    StrictBool,
    ValidationInfo,
    field_serializer,
    model_validator,
)

from pl_gev._ansatz.user import Ansatz, template_named
from pl_gev._answers.result import Result
from pl_gev._base.choices import TARGETS, CircuitName, Controls, Init, Marking, Strategy
from pl_gev._problems.problem import Problem
from pl_gev._problems.targets import check_target
from pl_gev._solving.solve import plan_for, solve
from pl_gev.experiments._fields import Count, Positive, Probability, Section, Whole, config_folder
from pl_gev.experiments._problems import parse_entries
from pl_gev.experiments._rules import Rule
from pl_gev.experiments._user_code import digest_source, load_function


class Device(Section):
    #: "model", or any name that ``qp.device`` knows.
    name: str
    #: Keyword arguments for ``qp.device``.
    options: dict[str, Any] = Field(default_factory=dict)
    #: The probability of a depolarising error on each wire of each gate.
    depolarizing: Probability | None = None

    @model_validator(mode="before")
    @classmethod
    def _short_form(cls, data: Any) -> Any:
        return {"name": data} if isinstance(data, str) else data

    @model_validator(mode="after")
    def _supported(self) -> Self:
        if self.depolarizing is not None and self.name != "default.mixed":
            raise ValueError(f'depolarizing needs name = "default.mixed", not {self.name!r}.')
        if self.name == "model" and self.options:
            raise ValueError('the device "model" takes no options.')
        return self

    def build(self, seed: int) -> Any:
        """What ``device=`` takes. A bare name is left for the solver to size and seed."""
        if not self.options and self.depolarizing is None:
            return self.name
        import pennylane as qp  # here, so that studies on the model never wait for it

        seeded = {"seed": seed} if self.name.startswith(("default.", "lightning.")) else {}
        device = qp.device(self.name, **seeded | self.options)
        if not self.depolarizing:
            return device

        def depolarize(gate: Any, **_: Any) -> None:
            for wire in gate.wires:
                qp.DepolarizingChannel(self.depolarizing, wire)

        every_gate = qp.BooleanFn(lambda gate: not isinstance(gate, qp.DepolarizingChannel))
        return qp.add_noise(device, qp.NoiseModel({every_gate: depolarize}))


class AnsatzTable(Section):
    #: The name of a template of PennyLane's; in a dict, also a class.
    template: Any = None
    function: Any = None
    shape: list[Count] | None = None

    _built: Any = PrivateAttr(None)

    @model_validator(mode="before")
    @classmethod
    def _short_forms(cls, data: Any) -> Any:
        if isinstance(data, Ansatz):
            return {"function": data.function, "shape": list(data.shape)}
        return {"template": data} if isinstance(data, str) or inspect.isclass(data) else data

    @model_validator(mode="after")
    def _one_form(self, info: ValidationInfo) -> Self:
        given = [value is not None for value in (self.template, self.function, self.shape)]
        if given not in ([True, False, False], [False, True, True]):
            raise ValueError("give either the name of a template, or a function and its shape.")
        self._built = self.template
        if isinstance(self.template, str):
            self._built = template_named(self.template)
        elif self.shape:
            function = self.function
            if isinstance(function, str):
                function = load_function(function, config_folder(info), "f(weights, wires)")
            self._built = Ansatz(function, tuple(self.shape))
        return self

    @field_serializer("function")
    def _with_digest(self, function: Any) -> Any:
        return function and {
            "given": function,
            "source_sha256": digest_source(self._built.function),
        }

    def build(self) -> Any:
        return self._built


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
    states: list[list[int] | str] | None = None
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
    atol: Positive | None = None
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
