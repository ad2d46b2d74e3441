"""Distances between two spectra, matched one to one."""

import numpy as np
from scipy.optimize import linear_sum_assignment


def chordal_distances(values: np.ndarray, others: np.ndarray) -> np.ndarray:
    chords = np.linalg.norm(_on_sphere(values)[:, None] - _on_sphere(others), axis=-1) / 2
    return np.nan_to_num(chords, nan=1.0)


def match_chordal(found: np.ndarray, reference: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """``reference`` in the order of ``found``, and their chordal distances, which are at most 1."""
    chords = chordal_distances(found, reference)
    rows, columns = linear_sum_assignment(chords)
    return reference[columns], chords[rows, columns]


def worst_chordal(found: np.ndarray, reference: np.ndarray) -> float:
    return float(match_chordal(found, reference)[1].max())


def mean_distance(found: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """The paper's ε, the mean of |λ - λ⁰|, for stacks of spectra that broadcast."""
    gaps = np.nan_to_num(np.abs(found[..., :, None] - reference[..., None, :]), nan=np.inf)
    gaps = np.minimum(gaps, 1e300)
    distances = np.asarray(gaps.min(axis=-1).mean(axis=-1))
    # Nearest neighbours are the best matching already, unless two of them coincide.
    clashes = (np.diff(np.sort(gaps.argmin(axis=-1)), axis=-1) == 0).any(axis=-1)
    for index in map(tuple, np.argwhere(clashes)):
        distances[index] = gaps[index][linear_sum_assignment(gaps[index])].mean()
    return distances


def _on_sphere(values: np.ndarray) -> np.ndarray:
    """Points of the Riemann sphere, where infinity is a pole like any other."""
    polar = 2 * np.arctan(np.abs(values))
    azimuth = np.nan_to_num(np.angle(values))
    return np.stack(
        [np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)], axis=-1
    )
