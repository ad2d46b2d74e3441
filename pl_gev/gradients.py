"""Gradient rules that shift the angles of the whole loss.

A rule is any callable ``rule(evaluate, params) -> gradient``. ``evaluate`` takes a stack of
angle sets, runs them as one batch of circuits and returns their losses. Pass a rule as
``gradient=`` to :class:`pl_gev.Loss` or :func:`pl_gev.solve`.

>>> import numpy as np
>>> evaluate = lambda stack: np.sin(2 * stack[:, 0])
>>> gradient = four_term(shift=0.7)(evaluate, np.array([0.2]))
>>> bool(np.isclose(gradient[0], 2 * np.cos(0.4)))
True
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pl_gev._base.checks import check_count, check_positive, check_seed

__all__ = ["Rule", "ShiftRule", "equidistant", "finite_diff", "four_term", "spsa", "two_term"]

Rule = Callable[[Callable[[np.ndarray], np.ndarray], np.ndarray], np.ndarray]


@dataclass(frozen=True)
class ShiftRule:
    """∂L/∂θ = Σ weight · L(θ + shift), for each angle θ in turn."""

    #: The shifts of the angle, in radians.
    shifts: Sequence[float]
    #: The weight of the loss at each shift.
    weights: Sequence[float]
    #: What a result and the legends of a study call it.
    name: str = "custom"
    #: The highest frequency for which the rule is exact. A loss with a higher one refuses the rule.
    #: None makes no claim, and is never refused.
    max_frequency: int | None = None

    def __post_init__(self) -> None:
        terms = len(self.shifts)
        if not 0 < terms == len(self.weights) or not np.isfinite([self.shifts, self.weights]).all():
            raise ValueError("A shift rule needs one finite weight for each finite shift.")

    def __call__(
        self, evaluate: Callable[[np.ndarray], np.ndarray], params: np.ndarray
    ) -> np.ndarray:
        offsets = np.eye(params.size)[:, None, :] * np.asarray(self.shifts)[:, None]
        losses = evaluate(params + offsets.reshape(-1, *params.shape))
        return (losses.reshape(params.size, -1) @ np.asarray(self.weights)).reshape(params.shape)


def two_term(*, allow_bias: bool = False) -> ShiftRule:
    """The paper's rule for a pencil: [L(θ + π/2) - L(θ - π/2)] / 2.

    It is biased for a single matrix, and refused there unless ``allow_bias`` is set.
    """
    return _odd_rule("two-term", {math.pi / 2: 0.5}, None if allow_bias else 1)


def four_term(shift: float = math.pi / 3) -> ShiftRule:
    """The paper's rule for a single matrix, which shifts both ways by π/2 and by ``shift``."""
    shift = check_positive("The four-term rule's shift", shift)
    # The weights grow as 1 / sin(2 shift); closer than this, rounding spoils the gradient.
    if abs(math.sin(2 * shift)) < 1e-5:
        raise ValueError(
            f"The four-term rule's shift must not be a multiple of pi/2, where its weights are "
            f"infinite; got {shift!r}. The paper uses pi/3."
        )
    terms = {
        math.pi / 2: -(math.sin(shift / 2) ** 2) / math.cos(shift),
        shift: 1 / math.sin(2 * shift),
    }
    return _odd_rule("four-term", terms, 2)


def equidistant() -> ShiftRule:
    """The four-term rule with shifts ±π/4 and ±3π/4, which has less variance than the paper's."""
    terms = {math.pi / 4: (2 + math.sqrt(2)) / 4, 3 * math.pi / 4: -(2 - math.sqrt(2)) / 4}
    return _odd_rule("four-term-equidistant", terms, 2)


def finite_diff(step: float = 1e-6) -> ShiftRule:
    """Central differences. The bias grows as the square of ``step``, and shot noise as its inverse.

    The default step suits exact values only. With shots, pass about 0.2, or give the rule by its
    name "finite-diff", which chooses the step for you.
    """
    step = check_positive("step", step)
    return _odd_rule("finite-diff", {step: 0.5 / step}, None)


def spsa(step: float = 1e-5, *, directions: int = 1, seed: Any = None) -> Rule:
    """Central differences along random ±1 directions: two circuits each, whatever the size.

    The default step suits exact values only. With shots, pass about 0.05, or give the rule by its
    name "spsa", which chooses the step for you.
    """
    return _Spsa(
        check_positive("step", step), check_count("directions", directions), check_seed(seed)
    )


@dataclass(frozen=True)
class _Spsa:
    step: float
    directions: int
    rng: np.random.Generator
    name = "spsa"

    def __call__(
        self, evaluate: Callable[[np.ndarray], np.ndarray], params: np.ndarray
    ) -> np.ndarray:
        signs = self.rng.choice([-1.0, 1.0], size=(self.directions, *params.shape))
        ahead, behind = evaluate(params + self.step * np.concatenate([signs, -signs])).reshape(
            2, -1
        )
        return np.tensordot(ahead - behind, signs, axes=1) / (2 * self.step * self.directions)


def _odd_rule(name: str, terms: dict[float, float], max_frequency: int | None) -> ShiftRule:
    shifts = tuple(sign * shift for shift in terms for sign in (1, -1))
    weights = tuple(sign * weight for weight in terms.values() for sign in (1, -1))
    return ShiftRule(shifts, weights, name, max_frequency)
