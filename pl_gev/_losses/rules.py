"""From what the user passed as ``gradient`` to a rule that is exact for this loss."""

from collections.abc import Callable
from typing import Any

from pl_gev import gradients
from pl_gev._base.checks import check_choice
from pl_gev._base.choices import GRADIENTS
from pl_gev._losses.backend import Backend
from pl_gev._losses.general_shift import GeneralShift
from pl_gev._problems.setup import ColumnsSetup, Setup

_FIXED_RULES: dict[str, Callable[[], gradients.Rule]] = {
    "two-term": gradients.two_term,
    "four-term": gradients.four_term,
    "four-term-equidistant": gradients.equidistant,
}


def rule_name(rule: Any) -> str:
    if isinstance(rule, str):
        return rule
    return str(getattr(rule, "name", getattr(rule, "__name__", "custom")))


def exact_rule(setup: Setup) -> gradients.Rule:
    """The exact shift rule with the fewest circuits."""
    spectra = set(setup.frequencies or [()])
    if spectra == {(1,)}:
        return gradients.two_term()
    return gradients.equidistant() if spectra == {(1, 2)} else GeneralShift.of(setup)


def resolve(gradient: Any, backend: Backend) -> str | gradients.Rule:
    """A rule, or the name of one of PennyLane's own methods."""
    if getattr(gradient, "__module__", "").startswith("pennylane.gradients"):
        gradient = _from_pennylane(gradient)
    rule = gradient if callable(gradient) else _named_rule(gradient, backend)
    if (exact_up_to := getattr(rule, "max_frequency", None)) is not None:
        _check_unbiased(rule_name(rule), exact_up_to, backend.setup)
    return rule


def _check_unbiased(name: str, exact_up_to: int, setup: Setup) -> None:
    spectra = set(setup.frequencies or [(float("inf"),)])
    missed = {f for spectrum in spectra for f in spectrum if f > exact_up_to or f % 1}
    if missed and spectra == {(1, 2)} and setup.kind.tied and not isinstance(setup, ColumnsSetup):
        raise ValueError(
            f"The {name} rule is biased on an EV problem, where each angle acts on both sides of "
            'A and the loss has frequency 2. Use gradient="four-term". To study the bias, pass '
            "pl_gev.gradients.two_term(allow_bias=True)."
        )
    if missed:
        raise ValueError(
            f"The {name} rule is biased with this ansatz: it is exact for whole frequencies up to "
            f"{exact_up_to}, and the loss can have frequency {min(missed):.6g} in one of the "
            'weights. Use gradient="parameter-shift" or "general-shift", which are exact.'
        )


def _from_pennylane(transform: Any) -> str:
    names = {"param_shift": "parameter-shift", "finite_diff": "finite-diff", "spsa_grad": "spsa"}
    if (name := getattr(transform, "__name__", "")) not in names:
        raise ValueError(
            f"qp.gradients.{name} is a transform of QNodes, not a rule for the loss. Apply it to "
            'loss.qnode, or use gradient="parameter-shift".'
        )
    return names[name]


def _cheapest_shifts(backend: Backend) -> str | gradients.Rule:
    """If U appears once, shifting gate by gate takes no more circuits, and has less variance."""
    if backend.appearances == 1 and backend.ansatz.mixing is not None:
        return "parameter-shift"
    return exact_rule(backend.setup)


def _named_rule(name: Any, backend: Backend) -> str | gradients.Rule:
    check_choice("gradient", name, GRADIENTS)
    own = backend.abilities.own_gradients if backend.shots is None else ()
    if name == "auto":
        return own[0] if own else _cheapest_shifts(backend)
    if name == "general-shift":
        return GeneralShift.of(backend.setup)
    if name in _FIXED_RULES:
        return _FIXED_RULES[name]()
    if name in ("finite-diff", "spsa"):
        # The step that balances the bias against shot noise, or against rounding.
        step = 0.2 if backend.shots else 0.2 * backend.abilities.precision ** (1 / 3)
        if name == "finite-diff":
            return gradients.finite_diff(step)
        return gradients.spsa(min(step, 0.05), seed=backend.rng)
    if name != "parameter-shift" and name not in own:
        reason = "with shots" if backend.shots else "on this device"
        simulator = "lightning.qubit" if name == "adjoint" else "default.qubit"
        raise ValueError(
            f'gradient={name!r} cannot run {reason}. Use device="{simulator}" without shots, or '
            'gradient="auto", which picks a rule that the device can run.'
        )
    return str(name)
