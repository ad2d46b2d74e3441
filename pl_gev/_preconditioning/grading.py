"""Whether a problem is graded: whether its rows, columns or eigenvalues differ widely in size."""

import numpy as np

from pl_gev._preconditioning.matching import crossover, log_sizes

#: A spread of this many doublings costs the small eigenvalues digits that are worth saving.
GRADED = 8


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
