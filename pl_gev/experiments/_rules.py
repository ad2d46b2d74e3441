"""Gradient rules as a config names them: built in, a table of shifts, or the user's function."""

from collections.abc import Callable
from typing import Any, Self

from pydantic import PrivateAttr, ValidationInfo, field_serializer, model_validator

from pl_gev import gradients
from pl_gev._base.checks import check_choice
from pl_gev._base.choices import GRADIENTS
from pl_gev._losses.rules import rule_name
from pl_gev.experiments._fields import Positive, Repeats, Section, config_folder, sections
from pl_gev.experiments._user_code import describe, digest_source, load_function, place_of

_OPTIONS = {"four-term": ("shift",), "finite-diff": ("step",), "spsa": ("step", "directions")}


class Rule(Section):
    rule: str | None = None
    shift: Positive | None = None
    step: Positive | None = None
    directions: Repeats | None = None
    shifts: list[float] | None = None
    weights: list[float] | None = None
    function: str | Callable[..., Any] | None = None
    #: What tables and legends call the rule.
    name: str | None = None

    _function: Any = PrivateAttr(None)
    _source_digest: str = PrivateAttr("")

    @model_validator(mode="before")
    @classmethod
    def _short_forms(cls, data: Any) -> Any:
        if isinstance(data, str):
            return {"rule": data}
        return {"function": data} if callable(data) else data

    @model_validator(mode="after")
    def _one_form(self, info: ValidationInfo) -> Self:
        forms = (self.rule, self.shifts or self.weights, self.function)
        if sum(form is not None for form in forms) != 1:
            raise ValueError("give exactly one of rule, function, or shifts with weights.")
        if self.rule is not None:
            check_choice("rule", self.rule, GRADIENTS)
        for option in self._options:
            if option not in _OPTIONS.get(self.rule or "", ()):
                takers = " and ".join(rule for rule in _OPTIONS if option in _OPTIONS[rule])
                raise ValueError(f"{option} applies to {takers} only; leave it out here.")
        if self.directions and not self.step:
            raise ValueError("directions needs a step too, such as 0.05 with shots.")
        if self.function is not None:
            self._function = self.function
            if isinstance(self.function, str):
                self._function = load_function(
                    self.function, config_folder(info), "rule(evaluate, params)"
                )
            self._source_digest = digest_source(self._function)
        self.build(seed=0)
        return self

    @field_serializer("function")
    def _with_digest(self, function: Any) -> Any:
        """Record the source too, so that an edited function does not resume the old one's run."""
        return function and {"given": function, "source_sha256": self._source_digest}

    @property
    def _options(self) -> dict[str, Any]:
        return self.model_dump(include={"shift", "step", "directions"}, exclude_none=True)

    @property
    def label(self) -> str:
        options = (f"{option} {value:.3g}" for option, value in self._options.items())
        return self.name or ", ".join([rule_name(self.rule or self._function), *options])

    def build(self, seed: int, allow_bias: bool = False) -> Any:
        """What ``gradient=`` takes. A comparison asks for a rule even where it is biased."""
        if self.function is not None:
            return self._function
        if self.rule is None:
            return gradients.ShiftRule(self.shifts or (), self.weights or (), self.label)
        if self.rule == "two-term":
            return gradients.two_term(allow_bias=allow_bias)
        if self.shift:
            return gradients.four_term(self.shift)
        if self.step and self.rule == "spsa":
            # The device is given the same seed, and the two streams must differ.
            return gradients.spsa(**self._options, seed=[seed, 1])
        return gradients.finite_diff(self.step) if self.step else self.rule


def blame_rule(study: Section, error: BaseException, label: str | None = None) -> str | None:
    """The error with the name, file and line of the user's rule that raised it, if one did.

    Of several rules with one function, that with this label is named.
    """
    rules = [each for each in sections(study) if isinstance(each, Rule) and each.function]
    for rule in sorted(rules, key=lambda rule: rule.label != label):
        if place := place_of(rule._function, error):
            return f"the rule {rule.label!r} ({place}) raised {describe(error)}"
    return None
