"""The search for k eigenvalues of Pauli sums on the expectation-value circuit."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pl_gev._answers import measured
from pl_gev._answers.completeness import none_missed_by_measured
from pl_gev._answers.measured_factors import Measured, doubtful
from pl_gev._base.cost import BudgetSpent
from pl_gev._problems import pauli_algebra as pauli
from pl_gev._problems.criteria import (
    Criterion,
    Moment,
    Quotient,
    Reading,
    Residual,
    residual_moments,
)
from pl_gev._problems.pauli_pencil import PauliPencil
from pl_gev._problems.stage import PauliStage
from pl_gev._problems.targets import Largest, Nearest, Outermost, Target
from pl_gev._strategies.partial_spectrum import starting_spread
from pl_gev._strategies.task import Task, Train

# A guide's training ends once steps gain less than this share of its value, if it only gives a
# start. If its minimum is the answer, the gain must be this share of the tolerance.
_TO_A_START, _TO_THE_MINIMUM = 1e-4, 1e-3
_SLOPE_STEP = 0.4
# Each further round of training aims to halve the residual. At the level of rounding it cannot,
# even though the loss may be measured as zero.
_WORTH_ANOTHER_ROUND = 0.75
# With shots: each training's part of the budget, beside the others that there are.
_GUIDE_SHOTS, _RESIDUAL_SHOTS = 1, 2


@dataclass
class MeasuredSearch:
    """A guide leads the columns towards the target, and the paper's loss makes them eigenvectors.

    ``train`` and ``read`` run the circuits. Only with exact values does the course depend on them.
    """

    pencil: PauliPencil
    #: The ansatz, with zeros for its angles.
    stage: PauliStage
    #: For eigenvalues in the user's units.
    target: Target
    train: Train = field(init=False)
    read: Callable[[Reading], np.ndarray] = field(init=False)
    #: The mean squared residual that will do, and the largest residual that will do too.
    tol: float = 0.0
    atol: float = 0.0
    #: Whether the course may depend on what is measured.
    adapts: bool = False
    restarts: int = 0
    start: np.ndarray | None = None
    #: Whether ``start`` is near the answer already, so that a guide would only lead away.
    is_warm: bool = False
    #: Whether the device has a wire for the Hadamard test.
    has_spare_wire: bool = True
    #: Set once a limit or the callback has ended all training.
    halted: Callable[[], bool] = lambda: False
    attempts: int = 0

    @property
    def trains_left_vectors(self) -> bool:
        return self.has_spare_wire and not (self.pencil.is_hermitian or self.pencil.is_symmetric)

    def run(self) -> tuple[Measured, bool | None, bool | None]:
        """The best attempt, and whether it is complete: in all, and in the sector of its states."""
        tried: list[tuple[Measured, bool | None, bool | None]] = []
        for attempt in range(1 + self.restarts * self.adapts):
            try:
                found = self._attempt(attempt)
            except BudgetSpent:
                if not tried:
                    raise
                break
            self.attempts = attempt + 1
            converged = self.accepts(found)
            repeats = not converged and any(_is_no_better(found, other) for other, _, _ in tried)
            tried.append((found, *(self._completeness(found) if converged else (None, None))))
            if (converged and tried[-1][2] is not False) or repeats or self.halted():
                break
        return min(tried, key=lambda entry: self._rank(entry[0], entry[2]))

    def accepts(self, found: Measured) -> bool:
        loss = measured.measured_loss(found.draws)[1]
        return bool(loss <= self.tol or found.pairs.residuals.max() <= self.atol)

    def _attempt(self, attempt: int) -> Measured:
        pencil, k = self.pencil, len(self.stage.positions)
        is_variational = pencil.is_hermitian and isinstance(self.target, Outermost)
        guided = is_variational or attempt > 0 or not self.is_warm
        demands = [_GUIDE_SHOTS] * guided + [_RESIDUAL_SHOTS] * (not is_variational)
        demands += [_GUIDE_SHOTS, _RESIDUAL_SHOTS] * self.trains_left_vectors
        shares = iter(demand / sum(demands[place:]) for place, demand in enumerate(demands))
        spread = starting_spread(attempt, self.stage._choices[0])

        def trained(criterion: Criterion, start: np.ndarray | None, **more: Any) -> np.ndarray:
            task = Task(self.stage, budget_share=next(shares, 1.0), start=start, spread=spread)
            return self.train(task._replace(criterion=criterion, may_restart=False, **more))

        params = None if attempt else self.start
        if guided:
            tolerance = max(self.tol, self.atol**2 / k)
            gain = max(_TO_THE_MINIMUM * tolerance, 1e-15) if is_variational else _TO_A_START
            params = trained(self._guide(attempt), params, gain=gain)
        assert params is not None
        if is_variational:
            return self._finished(params, trained)
        share, before = 1.0, np.inf
        while True:
            params = trained(Residual(pencil.sums, 1 / k), params, tolerance_share=share)
            found = self._finished(params, trained)
            # A two-sided value has a larger residual than the loss shows, so go on if that helps.
            residual = found.pairs.residuals.max()
            reached = measured.measured_loss(found.draws)[0] < share * self.atol**2 / k
            helps = self.adapts and reached and residual < _WORTH_ANOTHER_ROUND * before
            if self.accepts(found) or not helps or self.halted():
                return found
            share, before = share * (self.atol / residual) ** 2 / 4, residual

    def _finished(self, params: np.ndarray, trained: Callable[..., np.ndarray]) -> Measured:
        """Measure the columns, and find the left ones that their error bounds need."""
        pencil, k = self.pencil, len(self.stage.positions)
        draws = self.read(Reading(residual_moments(pencil.sums), params))
        overlaps = [Moment(pauli.IDENTITY, pencil.a), Moment(pauli.IDENTITY, pencil.b)]
        if pencil.is_hermitian and len(pencil.sums) == 1:
            return Measured(params, draws, measured.of_hermitian_matrix(draws), params)
        if pencil.is_hermitian:
            pairs = measured.two_sided(draws, draws, self.read(Reading(overlaps, params)))
            return Measured(params, draws, pairs._replace(values=pairs.values.real + 0j), params)
        rough = Measured(params, draws, measured.one_sided(draws), params)
        if not self.has_spare_wire:
            return rough
        left, left_draws = params, draws.conj()
        if self.trains_left_vectors:
            adjoints, values = [*map(pauli.adjoint, pencil.sums)], rough.pairs.values.conj()
            left = trained(
                Residual(adjoints, 1 / k, values), params, gain=100 * _TO_A_START, for_left=True
            )
            left = trained(Residual(adjoints, 1 / k), left, for_left=True)
            left_draws = self.read(Reading(residual_moments(adjoints), left))
        both = Reading(overlaps, np.concatenate([params, left]), conjugate=pencil.is_symmetric)
        pairs = measured.two_sided(draws, left_draws, self.read(both))
        return Measured(params, draws, pairs, left, both.conjugate)

    def _guide(self, attempt: int) -> Quotient:
        """At an eigenvector, its quotient is Re λ, |λ - σ|² or -|λ|²."""
        pencil, target = self.pencil, self.target
        a, b = pencil.a, pencil.b
        if isinstance(target, Nearest | Largest):
            point = target.point if isinstance(target, Nearest) else 0
            away = pauli.shifted(a, (point - pencil.shift) / pencil.unit, b)
            away = pauli.scaled(away, 1 / (pauli.length(away) or 1.0))
            sign = 1 if isinstance(target, Nearest) else -1
            return Quotient((away, pauli.scaled(away, sign)), (b, b))
        assert isinstance(target, Outermost)
        if pencil.is_hermitian:
            return Quotient((pauli.IDENTITY, pauli.scaled(a, target.side)), (pauli.IDENTITY, b))
        # The same guide would lead a restart to the same place, so each looks from another slope.
        slope = (-1) ** attempt * _SLOPE_STEP * ((attempt + 1) // 2)
        return Quotient((b, pauli.scaled(a, target.side * (1 + 1j * slope))), (b, b))

    def _completeness(self, found: Measured) -> tuple[bool | None, bool | None]:
        if doubtful(self.pencil, found.pairs).any():
            return None, None
        values = self.pencil.in_user_units(found.pairs.values)
        distance = np.max(self.target.distance(values) - self.pencil.unit * found.pairs.bounds)
        return none_missed_by_measured(self.stage.at(found.params), self.target, float(distance))

    def _rank(self, found: Measured, complete: bool | None) -> tuple[float, ...]:
        if not self.accepts(found):
            return 2, measured.measured_loss(found.draws)[0]
        values = self.pencil.in_user_units(found.pairs.values)
        return complete is False, float(self.target.distance(values).sum())


def _is_no_better(found: Measured, other: Measured) -> bool:
    """Whether a restart has come to rest where an earlier attempt did."""
    gaps = np.abs(found.pairs.values[:, None] - other.pairs.values).min(axis=1)
    loss, other_loss = (measured.measured_loss(each.draws)[1] for each in (found, other))
    return bool((gaps <= found.pairs.residuals).all()) and other_loss / 2 < loss < 2 * other_loss
