"""Shift rules for any frequencies: for the gradient, and applied twice for the Hessian."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy.linalg

from pl_gev._problems.setup import Setup

# Shifts of more periods of the fastest frequency than this gain nothing but rounding error.
_MOST_PERIODS = 200
# Bounds the memory of one batch of angle sets to some tens of megabytes.
_ANGLES_PER_BATCH = 2**22


@dataclass(frozen=True)
class GeneralShift:
    """Circuit c shifts the flat angle ``angles[c]`` by ``shifts[c]``, and has ``weights[c]``."""

    angles: np.ndarray
    shifts: np.ndarray
    weights: np.ndarray
    name = "general-shift"

    @classmethod
    def of(cls, setup: Setup) -> "GeneralShift":
        if setup.frequencies is None:
            raise ValueError(
                "A weight of the ansatz drives so many gates, at unrelated rates, that no shift "
                'rule for the whole loss is practical. Use gradient="parameter-shift", which '
                "shifts gate by gate."
            )
        rules = [_odd_terms(spectrum) for spectrum in setup.frequencies] * setup.shape[0]
        angles = np.repeat(np.arange(len(rules)), [2 * len(shifts) for shifts, _ in rules])
        shifts, weights = (
            np.outer(np.concatenate(part), [1, -1]).ravel() for part in zip(*rules, strict=True)
        )
        return cls(angles, shifts, weights)

    def __call__(
        self, evaluate: Callable[[np.ndarray], np.ndarray], params: np.ndarray
    ) -> np.ndarray:
        return self.combined(evaluate(self.shifted(params)), params.shape)

    def shifted(self, params: np.ndarray) -> np.ndarray:
        stack = np.tile(params.ravel(), (len(self.angles), 1))
        stack[np.arange(len(stack)), self.angles] += self.shifts
        return stack.reshape(-1, *params.shape)

    def combined(self, losses: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        """The gradient, from the losses at the ``shifted`` angles."""
        return np.bincount(self.angles, self.weights * losses, math.prod(shape)).reshape(shape)


@cache
def _odd_terms(spectrum: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Positive shifts s and weights w with Σ 2 w sin(f s) = f for each frequency f."""
    rates, count = np.array(spectrum), len(spectrum)
    if count == 0:
        return rates, rates
    if np.allclose(rates, rates[0] * np.arange(1, count + 1), rtol=1e-13, atol=0):
        shifts = (np.arange(count) + 0.5) * np.pi / rates[-1]
    else:
        # From a grid that is long enough to tell the closest two apart, take the most independent.
        spacing = np.pi / rates[-1] / 2
        length = min(np.pi / np.diff(rates, prepend=0).min(), 4 * _MOST_PERIODS * spacing)
        grid = spacing * np.arange(1, max(4 * count, length / spacing) + 1)
        shifts = grid[scipy.linalg.qr(np.sin(np.outer(rates, grid)), pivoting=True)[2][:count]]
    system = 2 * np.sin(np.outer(rates, shifts))
    return shifts, scipy.linalg.lstsq(system, rates, cond=1e-13, lapack_driver="gelsy")[0]


def hessian_from_losses(
    setup: Setup, losses: Callable[[np.ndarray], np.ndarray], params: np.ndarray
) -> np.ndarray:
    """A derivative has the frequencies of the loss, so the rule for gradients applies twice."""
    rule, size = _rule_for_hessians(setup), params.size
    one, other = np.nonzero(rule.angles[:, None] <= rule.angles)
    rows, columns = rule.angles[one], rule.angles[other]
    # On the diagonal two shifts add up, and many pairs give the same circuit.
    same = rows == columns
    first = np.where(same, rule.shifts[one] + rule.shifts[other], rule.shifts[one])
    moves = np.stack([rows * (first != 0), first, columns * ~same, rule.shifts[other] * ~same], 1)
    moves, circuit = np.unique(moves, axis=0, return_inverse=True)
    found, step = np.empty(len(moves)), max(1, _ANGLES_PER_BATCH // size)
    for start in range(0, len(moves), step):
        batch = moves[start : start + step]
        stack = np.tile(params.ravel(), (len(batch), 1))
        for angles, shifts in (batch.T[:2], batch.T[2:]):
            stack[np.arange(len(batch)), angles.astype(int)] += shifts
        found[start : start + step] = losses(stack.reshape(-1, *params.shape))
    upper = np.zeros((size, size))
    terms = rule.weights[one] * rule.weights[other] * found[circuit.ravel()]
    np.add.at(upper, (rows, columns), terms)
    return upper + np.triu(upper, 1).T


def hessian_from_gradients(
    setup: Setup, gradient: Callable[[np.ndarray], np.ndarray], params: np.ndarray
) -> np.ndarray:
    """For a simulator that gives a whole gradient for the price of a circuit."""
    rule, found = _rule_for_hessians(setup), np.zeros((params.size, params.size))
    for angle, shift, weight in zip(rule.angles, rule.shifts, rule.weights, strict=True):
        shifted = params.copy()
        shifted.flat[angle] += shift
        found[angle] += weight * gradient(shifted).ravel()
    return (found + found.T) / 2


def _rule_for_hessians(setup: Setup) -> GeneralShift:
    if setup.frequencies is None:
        raise ValueError(
            "A weight of the ansatz drives so many gates, at unrelated rates, that no shift rule "
            "gives the loss's second derivatives. Differentiate loss.qnode, which shifts gate by "
            'gate with gradient="parameter-shift".'
        )
    return GeneralShift.of(setup)
