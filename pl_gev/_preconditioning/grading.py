"""Whether rows, columns or eigenvalues differ widely in size. Logarithms are to base 2."""

import numpy as np
from scipy.optimize import linear_sum_assignment

#: A spread of this many doublings costs the small eigenvalues digits that are worth saving.
GRADED = 8
# Beyond the logarithm of any product of floats that a matching could hold.
_FAR = 1e7


def is_graded(matrices: np.ndarray, doublings: int = GRADED) -> bool:
    """By the largest entry of each row and of each column. Empty ones do not count."""
    for sizes in np.abs(matrices):
        for peaks in (sizes.max(axis=0), sizes.max(axis=1)):
            if peaks.any() and peaks[peaks > 0].min() < peaks.max() * 2.0**-doublings:
                return True
    return False


def has_graded_spectrum(block: np.ndarray, doublings: int = GRADED) -> bool:
    """For a balanced, irreducible block. A pencil can hide its grading behind even rows."""
    if block.shape[-1] == 1:
        return False
    if is_graded(block, doublings):
        return True
    logs = log_sizes(block)
    return len(block) == 2 and crossover(logs, 1) - crossover(logs, 0) > doublings + 2


def log_sizes(matrices: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.log2(np.abs(matrices))


def heaviest_matching(logs: np.ndarray) -> np.ndarray:
    """The heaviest way to pick a row for each column. It takes a zero only if it must."""
    costs = -logs.T
    for axis in (0, 1):  # changes no choice, and saves the search most of its time
        costs = costs - np.nan_to_num(costs.min(axis=axis, keepdims=True), posinf=0)
    return linear_sum_assignment(np.minimum(costs, 1e3 * _FAR))[1]


def crossover(logs: np.ndarray, rank: float) -> float:
    """A size of z at which the heaviest term of det(A - zB) changes its power of z.

    These sizes do not depend on how rows and columns are scaled, and without cancellation they are
    about those of the eigenvalues. ``rank`` picks one: 0 is the smallest, and 1 the largest.
    """
    columns = np.arange(logs.shape[-1])

    def heaviest_term(level: float) -> tuple[int, float]:
        a, b = logs[:, heaviest_matching(np.maximum(logs[0], logs[1] + level)), columns]
        from_b = np.greater(b + level, a)
        return int(from_b.sum()), float(a[~from_b].sum() + b[from_b].sum())

    low, high = heaviest_term(-_FAR), heaviest_term(_FAR)
    if low[0] >= high[0] or -np.inf in (low[1], high[1]):
        peaks = logs.max(axis=(1, 2))
        return float(peaks[0] - peaks[1]) if np.isfinite(peaks).all() else 0.0
    wanted = low[0] + rank * (high[0] - low[0])
    while True:
        level = (low[1] - high[1]) / (high[0] - low[0])
        power, size = heaviest_term(level)
        gain = size + power * level - (low[1] + low[0] * level)
        if not low[0] < power < high[0] or gain < 1:
            return level
        low, high = ((power, size), high) if power < wanted else (low, (power, size))
