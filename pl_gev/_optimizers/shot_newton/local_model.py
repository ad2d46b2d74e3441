"""The marked outcomes to first order in a step, fitted to the probes around the present angles.

An outcome's probability is taken as ``floor + |residual + step @ jacobian|²``. Gate noise lifts
the floor, which has no slope, so each residual is read from slopes alone. It then carries the
noise of an amplitude, which an ill-conditioned problem magnifies once. The minimum of the summed
loss would carry that of a probability, which is magnified twice over.

A flipped bit does give the floor a slope, since it copies a share of a neighbouring outcome. Those
shares, one for each qubit, are fitted too, and taken off.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pl_gev._optimizers.objective import Objective
from pl_gev._optimizers.shot_newton.gain_fit import Data, fit_gains
from pl_gev._optimizers.shot_newton.probes import Readings

_BATCHES_KEPT = 6
# A rise measured one radian away is off by this share of itself.
_STALENESS = 0.3
# The residual bends the rises too, by this share of their geometric mean.
_BENDING = 0.35
# The share of a slope that the errors of the Jacobian leave unexplained.
_MISFIT = 0.2
# And the share that the model itself misses, far from a solution.
_SLOPE_MISFIT = 0.1
_TYPICAL_FLIP, _LARGEST_FLIP = 0.06, 0.25
# Above this residual loss, misfit would pass for flipped bits.
_NEAR = 0.02
_FLIP_MEMORY = 0.7
# About this share of a floor comes from single flips, give or take the second.
_FLOOR_SHARE, _FLOOR_MISFIT = 0.75, 0.2


class Fit(NamedTuple):
    """The first axis is the outcome. Real and imaginary parts count as separate components."""

    residual: np.ndarray
    #: With one row for each angle.
    jacobian: np.ndarray
    #: The residual's covariance.
    noise: np.ndarray
    #: Half of what the summed loss's gradient has beyond that of this model.
    rest: np.ndarray


@dataclass
class LocalModel:
    """Its methods replace fields and never change one in place, so a shallow copy is safe."""

    #: The Jacobian by the tangents, with the axes tangent, outcome and entry.
    gains: np.ndarray
    #: The rises of the last few batches, each with the way travelled since.
    batches: list[dict[str, Any]]
    #: Each qubit's share of flipped bits, and the normal equations from which it comes.
    flips: np.ndarray
    evidence: np.ndarray

    @classmethod
    def guess(cls, objective: Objective) -> "LocalModel":
        (outcomes, qubits), tangents = objective.bins.neighbours.shape, objective.directions
        shape = (tangents, outcomes, min(objective.bins.entries, tangents))
        gains = 0.1 * _complex_normal(objective.rng, shape) / np.sqrt(outcomes * shape[2])
        return cls(gains, [], np.zeros(qubits), np.zeros((qubits, qubits + 1)))

    def jacobian(self, tangents: np.ndarray) -> np.ndarray:
        return np.tensordot(tangents, self.gains, 1).view(float).swapaxes(0, 1)

    def carry(self, turn: np.ndarray, step: np.ndarray) -> None:
        """Follow a step, which turns the frame of the tangents."""
        self.gains = np.tensordot(turn.conj(), self.gains, 1)
        self.batches = [
            old | {"steps": old["steps"] @ turn.T, "travelled": old["travelled"] + step}
            for old in self.batches
        ]

    def update(self, objective: Objective, tangents: np.ndarray, seen: Readings) -> Fit:
        bins = objective.bins
        levels, raw = seen.centre[bins.marked], seen.slopes[:, bins.marked].T
        copied = seen.slopes[:, bins.neighbours].swapaxes(0, 1)
        slopes = raw - copied @ self.flips
        rough = _rough_squares(seen, slopes, levels, self.gains.shape[2])
        rises = self._remember(objective, tangents, seen, rough)
        # A gain of exactly zero would stay so.
        nudge = (
            0.01 * max(self.gains.std(), 1e-6) * _complex_normal(objective.rng, self.gains.shape)
        )
        self.gains = self.gains + nudge
        # Slopes fix only the product of residual and gains, so they must not drown the rises.
        unmodelled = _SLOPE_MISFIT**2 * rough * seen.heights
        slope_data = Data(seen.spans @ tangents, slopes.T, 1 / (seen.slope_variance + unmodelled))
        for _ in range(2):
            residual = _Reader(seen, self.jacobian(tangents), rough, levels).residual(slopes)
            self.gains = fit_gains(self.gains, rises, slope_data, residual.view(complex))

        jacobian = self.jacobian(tangents)
        reader = _Reader(seen, jacobian, rough, levels)
        # Two things show the flips: slopes that no residual explains, and the floors themselves.
        unexplained = reader.unexplained(np.concatenate([copied, raw[..., None]], axis=2))
        normal = np.tensordot(unexplained[..., :-1], unexplained, ((0, 1), (0, 1)))
        self.evidence = _FLIP_MEMORY * self.evidence + normal / (1 + (rough.sum() / _NEAR) ** 2)
        floors = np.maximum(levels - (reader.residual(slopes) ** 2).sum(axis=1), 0)
        self._fit_flips(seen, seen.centre[bins.neighbours], floors, levels, rough)
        slopes = raw - copied @ self.flips
        residual = reader.residual(slopes)
        pull = np.einsum("kac,kc->a", jacobian, residual)
        missed = slopes.sum(axis=0) - 2 * seen.spans @ pull
        weighted = seen.spans.T / seen.slope_variance.sum(axis=1)
        normal = weighted @ seen.spans
        ridge = 1e-6 * np.trace(normal) * np.eye(len(normal)) / len(normal)
        rest = np.linalg.solve(normal + ridge, weighted @ missed) / 2
        return Fit(residual, jacobian, reader.noise, rest)

    def _fit_flips(
        self,
        seen: Readings,
        neighbours: np.ndarray,
        floors: np.ndarray,
        levels: np.ndarray,
        rough: np.ndarray,
    ) -> None:
        floor = max(levels.mean() - rough.mean(), 0.0)
        shot_noise = (levels + seen.one_count) * seen.one_count
        errors = np.sqrt((_FLOOR_MISFIT * floor) ** 2 + shot_noise + rough.mean() ** 2)
        rows = np.column_stack([neighbours, _FLOOR_SHARE * floors]) / errors[:, None]
        normal = self.evidence + rows[:, :-1].T @ rows
        # Flips cannot account for more than the whole floor, so without one there are none.
        spread = min(_TYPICAL_FLIP, floor * len(levels) / (neighbours.sum() + seen.one_count))
        prior = np.eye(len(self.flips)) / (spread + 1e-9) ** 2
        flips = np.linalg.solve(normal[:, :-1] + prior, normal[:, -1])
        self.flips = np.clip(flips, 0, _LARGEST_FLIP)

    def _remember(
        self, objective: Objective, tangents: np.ndarray, seen: Readings, rough: np.ndarray
    ) -> Data:
        """Add this batch's rises to those kept, and weigh each by how far away it was measured."""
        turns = objective.frequency * (seen.chords**2).sum(axis=1, keepdims=True)
        batch = {
            "steps": seen.chords @ tangents,
            "rises": seen.rises,
            "variance": seen.rise_variance + _BENDING**2 * rough * seen.heights * turns,
            "heights": seen.heights,
            "travelled": np.zeros(len(tangents)),
        }
        # An outcome of many entries has more gains to fit.
        kept = _BATCHES_KEPT + min(self.gains.shape[2] - 1, 10)
        self.batches = batches = [*self.batches[1 - kept :], batch]
        staleness = (_STALENESS * objective.frequency) ** 2
        variances = [
            old["variance"] + staleness * np.sum(old["travelled"] ** 2) * old["heights"] ** 2
            for old in batches
        ]
        steps, rises = (np.concatenate([old[key] for old in batches]) for key in ("steps", "rises"))
        return Data(steps, rises, 1 / np.concatenate(variances))


class _Reader:
    """Weighted least squares for each outcome's residual, given its Jacobian."""

    def __init__(
        self, seen: Readings, jacobian: np.ndarray, rough: np.ndarray, levels: np.ndarray
    ) -> None:
        self._design = design = 2 * seen.spans @ jacobian
        misfit = _MISFIT**2 * rough * (design**2).mean(axis=(1, 2))
        self._variance = (seen.slope_variance + misfit).T
        # No residual exceeds what its outcome reads at the centre.
        self._most = levels + 3 * seen.one_count
        weighted = design.swapaxes(1, 2) / self._variance[:, None]
        prior = np.eye(design.shape[2]) / (2 * self._most[:, None, None])
        self._solver = np.linalg.solve(weighted @ design + prior, weighted)
        self.noise = self._solver * seen.slope_variance.T[:, None] @ self._solver.swapaxes(1, 2)

    def residual(self, slopes: np.ndarray) -> np.ndarray:
        found = (self._solver @ slopes[..., None])[..., 0]
        excess = np.maximum((found**2).sum(axis=1) / self._most, 1)
        return found / np.sqrt(excess)[:, None]

    def unexplained(self, slopes: np.ndarray) -> np.ndarray:
        """What is left of several sets of slopes, in standard errors."""
        left = slopes - self._design @ (self._solver @ slopes)
        return left / np.sqrt(self._variance)[..., None]


def _rough_squares(
    seen: Readings, slopes: np.ndarray, levels: np.ndarray, entries: int
) -> np.ndarray:
    """Each residual's squared length, from the sizes of slopes and rises, with no Jacobian."""
    weights = 1 / seen.slope_variance.mean(axis=1)
    rises = np.maximum(seen.rises + levels / 2, 0.3 * (seen.rises + levels))
    excess = weights @ (slopes.T**2 - seen.slope_variance)
    return np.clip(entries * excess / np.maximum(2 * weights @ rises, 1e-100), 0, levels)


def _complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)
