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
import scipy.optimize

from pl_gev._optimizers.objective import Objective
from pl_gev._optimizers.shot_newton.probes import Readings

# Older batches are too stale to count.
_BATCHES_KEPT = 6
# The gains change with the angles: a rise measured one radian away is off by this share of itself.
_STALENESS = 0.3
# The share of a slope that the errors of the gains leave unexplained.
_MISFIT = 0.2
# The prior spread of a qubit's chance to flip, and the most that is believed.
_TYPICAL_FLIP, _LARGEST_FLIP = 0.06, 0.25
# About this share of a floor comes from single flips, give or take the second.
_FLOOR_SHARE, _FLOOR_MISFIT = 0.75, 0.2
# Steps of L-BFGS in one fit of the gains. The next batch goes on from there.
_STEPS = 10


class Data(NamedTuple):
    """One row for each pair of probes: its tangents, and each outcome's value and weight."""

    steps: np.ndarray
    values: np.ndarray
    weights: np.ndarray


class Fit(NamedTuple):
    """The first axis is the outcome. Real and imaginary parts count as separate components."""

    residual: np.ndarray
    #: With one row for each angle.
    jacobian: np.ndarray
    #: The residual's covariance.
    noise: np.ndarray


@dataclass
class LocalModel:
    """Its methods replace fields and never change one in place, so a shallow copy is safe."""

    #: The Jacobian by the tangents, with the axes tangent, outcome and entry.
    gains: np.ndarray
    #: The rises of the last few batches, each with the way travelled since.
    batches: list[dict[str, Any]]
    #: Each qubit's share of flipped bits.
    flips: np.ndarray

    @classmethod
    def guess(cls, objective: Objective) -> "LocalModel":
        (outcomes, qubits), tangents = objective.bins.neighbours.shape, objective.directions
        shape = (tangents, outcomes, min(objective.bins.entries, tangents))
        real, imaginary = objective.rng.normal(size=(2, *shape))
        gains = 0.1 * (real + 1j * imaginary) / np.sqrt(outcomes * shape[2])
        return cls(gains, [], np.zeros(qubits))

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
        rises = self._remember(objective, tangents, seen)
        slope_data = Data(seen.spans @ tangents, slopes.T, 1 / seen.slope_variance)
        residual = _Reader(seen, self.jacobian(tangents), rough, levels).residual(slopes)
        self.gains = _fit_gains(self.gains, rises, slope_data, residual.view(complex))

        jacobian = self.jacobian(tangents)
        reader = _Reader(seen, jacobian, rough, levels)
        floors = np.maximum(levels - (reader.residual(slopes) ** 2).sum(axis=1), 0)
        self._fit_flips(seen, seen.centre[bins.neighbours], floors, levels, rough)
        return Fit(reader.residual(raw - copied @ self.flips), jacobian, reader.noise)

    def _fit_flips(
        self,
        seen: Readings,
        neighbours: np.ndarray,
        floors: np.ndarray,
        levels: np.ndarray,
        rough: np.ndarray,
    ) -> None:
        """Weighted least squares for floor = Σ flip · neighbour, over the marked outcomes."""
        floor = max(levels.mean() - rough.mean(), 0.0)
        shot_noise = (levels + seen.one_count) * seen.one_count
        errors = np.sqrt((_FLOOR_MISFIT * floor) ** 2 + shot_noise + rough.mean() ** 2)
        rows = np.column_stack([neighbours, _FLOOR_SHARE * floors]) / errors[:, None]
        normal = rows[:, :-1].T @ rows
        # Flips cannot account for more than the whole floor, so without one there are none.
        spread = min(_TYPICAL_FLIP, floor * len(levels) / (neighbours.sum() + seen.one_count))
        prior = np.eye(len(self.flips)) / (spread + 1e-9) ** 2
        flips = np.linalg.solve(normal[:, :-1] + prior, normal[:, -1])
        self.flips = np.clip(flips, 0, _LARGEST_FLIP)

    def _remember(self, objective: Objective, tangents: np.ndarray, seen: Readings) -> Data:
        """Add this batch's rises to those kept, and weigh each by how far away it was measured."""
        batch = {
            "steps": seen.chords @ tangents,
            "rises": seen.rises,
            "variance": seen.rise_variance,
            "heights": seen.heights,
            "travelled": np.zeros(len(tangents)),
        }
        self.batches = batches = [*self.batches[1 - _BATCHES_KEPT :], batch]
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
        design = 2 * seen.spans @ jacobian
        misfit = _MISFIT**2 * rough * (design**2).mean(axis=(1, 2))
        variance = (seen.slope_variance + misfit).T
        # No residual exceeds what its outcome reads at the centre.
        self._most = levels + 3 * seen.one_count
        weighted = design.swapaxes(1, 2) / variance[:, None]
        prior = np.eye(design.shape[2]) / (2 * self._most[:, None, None])
        self._solver = np.linalg.solve(weighted @ design + prior, weighted)
        self.noise = self._solver * seen.slope_variance.T[:, None] @ self._solver.swapaxes(1, 2)

    def residual(self, slopes: np.ndarray) -> np.ndarray:
        found = (self._solver @ slopes[..., None])[..., 0]
        excess = np.maximum((found**2).sum(axis=1) / self._most, 1)
        return found / np.sqrt(excess)[:, None]


def _rough_squares(
    seen: Readings, slopes: np.ndarray, levels: np.ndarray, entries: int
) -> np.ndarray:
    """Each residual's squared length, from the sizes of slopes and rises, with no Jacobian."""
    weights = 1 / seen.slope_variance.mean(axis=1)
    rises = np.maximum(seen.rises + levels / 2, 0.3 * (seen.rises + levels))
    excess = weights @ (slopes.T**2 - seen.slope_variance)
    return np.clip(entries * excess / np.maximum(2 * weights @ rises, 1e-100), 0, levels)


def _fit_gains(gains: np.ndarray, rises: Data, slopes: Data, residual: np.ndarray) -> np.ndarray:
    """Improve ``gains``, for rises of |step @ gains|² and slopes of 2 Re(residual* step @ gains).

    It takes a few steps of L-BFGS, in coordinates where the misfit is nearly round.
    """
    count, *shape = gains.shape
    pull = rises.weights.mean(axis=1) * np.maximum(rises.values.mean(axis=1), 1e-12)
    normal = (rises.steps.conj().T * pull) @ rises.steps
    root = np.linalg.cholesky(normal + (1e-3 + 1e-9 * np.trace(normal).real) * np.eye(count))
    back = np.linalg.inv(root).conj().T
    even, odd = rises.steps @ back, slopes.steps @ back

    def misfit(flat: np.ndarray) -> tuple[float, np.ndarray]:
        trial = flat.view(complex).reshape(count, -1)
        changes = (even @ trial).reshape(-1, *shape)
        rise_error = (changes.real**2 + changes.imag**2).sum(axis=2) - rises.values
        overlaps = (odd @ trial).reshape(-1, *shape) * residual.conj()
        slope_error = 2 * overlaps.real.sum(axis=2) - slopes.values
        on_rises, on_slopes = rises.weights * rise_error, slopes.weights * slope_error
        gradient = even.conj().T @ (on_rises[..., None] * changes).reshape(len(even), -1)
        gradient += odd.conj().T @ (on_slopes[..., None] * residual).reshape(len(odd), -1)
        total = np.vdot(on_rises, rise_error) + np.vdot(on_slopes, slope_error)
        return total, 4 * gradient.ravel().view(float)

    start = (root.conj().T @ gains.reshape(count, -1)).ravel().view(float)
    options = {"maxiter": _STEPS * min(shape[1], 3)}
    found = scipy.optimize.minimize(misfit, start, jac=True, method="L-BFGS-B", options=options).x
    return (back @ found.view(complex).reshape(count, -1)).reshape(gains.shape)
