"""Fitting how fast each marked amplitude changes along each tangent."""

from typing import NamedTuple

import numpy as np
import scipy.optimize

_STEPS = 10


class Data(NamedTuple):
    """One row for each pair of probes: its tangents, and each outcome's value and weight."""

    steps: np.ndarray
    values: np.ndarray
    weights: np.ndarray


def fit_gains(gains: np.ndarray, rises: Data, slopes: Data, residual: np.ndarray) -> np.ndarray:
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
