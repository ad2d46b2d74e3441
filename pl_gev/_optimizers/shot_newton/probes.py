"""One batch of circuits around the present angles, and what its shots show.

Probes come in opposite pairs. Half the difference of a pair is a *slope*, and its mean, less the
value at the centre, is a *rise*. Pairs along single angles give slopes that are exact at any
width, since each outcome is a sinusoid there. Pairs in random directions show how the angles
act together.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.linalg

from pl_gev._optimizers.objective import Objective

# In radians, at frequency 1. Further out, an amplitude is far from linear in a random direction.
_LONGEST = 0.8
# What that costs a random pair's slope, and any pair's rise, as a share of the value it reads.
_SLOPE_ERROR, _RISE_ERROR = 0.25, 0.1
_PAIRS_PER_DIRECTION = 2
# Exact slopes can afford to rise this many times higher.
_AXIS_RISE = 4.0


class Readings(NamedTuple):
    """Rows are pairs of probes. Columns are the marked outcomes, except where it says "every"."""

    #: Every outcome at the centre, and what one shot adds to that.
    centre: np.ndarray
    one_count: float
    #: Every outcome's slope, which is its gradient times ``spans``.
    slopes: np.ndarray
    spans: np.ndarray
    slope_variance: np.ndarray
    #: Near a solution, the squared change of an amplitude along ``chords``.
    rises: np.ndarray
    chords: np.ndarray
    rise_variance: np.ndarray
    #: Each pair's mean over the marked outcomes, as a column.
    heights: np.ndarray


class Layout(NamedTuple):
    """How many probes of each kind a batch has."""

    #: Independent directions that change the loss.
    directions: int
    #: Single angles that are probed, the shifts of each, and copies of the centre.
    axes: int
    shifts: int
    copies: int

    @classmethod
    def of(cls, objective: Objective, angles: int) -> "Layout":
        count = min(angles, 2 * objective.directions)
        shifts = 1 if _frequencies(objective) == {objective.frequency} else 2
        return cls(count, min(angles, 3 * count // 2), shifts, 2 + count // 4)

    @property
    def circuits(self) -> int:
        return 2 * (_PAIRS_PER_DIRECTION * self.directions + self.shifts * self.axes) + self.copies


class Probes:
    """Each probe is as long as it takes for the loss to go up by about ``rise``.

    A circuit's shot noise shrinks with the value it reads. So probes that are long along a valley
    and short across it measure all directions equally well.
    """

    def __init__(
        self, objective: Objective, tangents: np.ndarray, curvature: np.ndarray, rise: float
    ) -> None:
        self._objective, frequency = objective, objective.frequency
        self._layout = layout = Layout.of(objective, len(tangents))
        basis, axes = _useful_directions(tangents, layout)
        identity = np.eye(layout.directions)
        metric = basis.T @ curvature @ basis / rise + identity * (frequency / _LONGEST) ** 2
        turns = np.linalg.qr(objective.rng.normal(size=(_PAIRS_PER_DIRECTION, *identity.shape)))[0]
        root = np.linalg.cholesky(metric).T
        stretched = basis @ scipy.linalg.solve_triangular(root, np.concatenate(turns).T)
        self._random = objective.on_grid(stretched.T)

        exact = _frequencies(objective) <= {frequency, frequency / 2}
        widest = (np.pi / 2 if exact else 1.0) / frequency
        steepness = np.diagonal(curvature)[axes].mean() + 1e-12
        shift = min(widest, math.sqrt(_AXIS_RISE * rise / steepness))
        self._shift = max(float(objective.on_grid(np.array(shift))), objective.sigma or 0.0)
        self._axes = np.eye(len(tangents))[axes]

    @property
    def offsets(self) -> np.ndarray:
        shifts = self._shift * np.arange(1, self._layout.shifts + 1)
        ahead = np.concatenate([self._random, *(shift * self._axes for shift in shifts)])
        return np.concatenate([ahead, -ahead, np.zeros((self._layout.copies, ahead.shape[1]))])

    def read(self, outcomes: np.ndarray) -> Readings:
        objective, bins, copies = self._objective, self._objective.bins, self._layout.copies
        ahead, behind = np.split(outcomes[:-copies], 2)
        centre = np.maximum(outcomes[-copies:].mean(axis=0), 0)
        means, slopes = (ahead + behind)[:, bins.marked] / 2, (ahead - behind) / 2
        # Weights from a pair's own counts alone would favour the pairs that happened to get few.
        variance = objective.bin_variance((means + means.mean(axis=0)) / 2) / 2
        at_centre = objective.bin_variance(centre[bins.marked]) / copies
        random, pairs = len(self._random), len(self._random) + len(self._axes)
        offsets = self.offsets[:pairs]
        turns = objective.frequency * np.linalg.norm(offsets, axis=1, keepdims=True)
        heights = np.maximum(means[:pairs].mean(axis=1, keepdims=True), 0)

        weights, span = _shift_rule(self._shift, objective.frequency, self._layout.shifts)
        along = np.tensordot(weights, np.split(slopes[random:], len(weights)), 1)
        along_variance = np.tensordot(weights**2, np.split(variance[random:], len(weights)), 1)
        bent_variance = variance[:random] + (_SLOPE_ERROR * turns * heights)[:random] ** 2
        return Readings(
            centre=centre,
            one_count=objective.dilution / (objective.shots or 1) / copies,
            slopes=np.concatenate([slopes[:random], along]),
            spans=np.concatenate([(offsets * np.sinc(turns / np.pi))[:random], span * self._axes]),
            slope_variance=np.concatenate([bent_variance, along_variance]),
            rises=means[:pairs] - centre[bins.marked],
            chords=offsets * np.sinc(turns / 2 / np.pi),
            rise_variance=variance[:pairs] + at_centre + (_RISE_ERROR * heights) ** 2,
            heights=heights,
        )


def _frequencies(objective: Objective) -> set[float]:
    """Infinity stands for too many to list."""
    return set().union(*objective.frequencies or [(math.inf,)])


def _useful_directions(tangents: np.ndarray, layout: Layout) -> tuple[np.ndarray, np.ndarray]:
    """Orthonormal columns that span what changes the loss, and single angles that span it too."""
    axes = np.arange(len(tangents))
    if layout.directions == len(axes):
        return np.eye(len(axes)), axes
    real = np.concatenate([tangents.real, tangents.imag], axis=1)
    best = scipy.linalg.qr(real.T, mode="r", pivoting=True)[1][: layout.directions]
    others = np.setdiff1d(axes, best)
    next_best = others[scipy.linalg.qr(real[others].T, mode="r", pivoting=True)[1]]
    return np.linalg.qr(real)[0], np.concatenate([best, next_best])[: layout.axes]


def _shift_rule(shift: float, frequency: float, shifts: int) -> tuple[np.ndarray, float]:
    """Weights on the slopes at one shift and at two, which add up to the gradient times a span.

    Two shifts are exact for ``frequency`` and its half, and to fourth order for any other.
    """
    multiples = np.arange(1, shifts + 1)
    frequencies = frequency / multiples
    weights = np.linalg.solve(np.sin(np.outer(frequencies, shift * multiples)), frequencies)
    return weights / np.abs(weights).sum(), 1 / np.abs(weights).sum()
