"""The balancing of release 0.1.0. Its checkpoints hold angles for the matrices that this gives."""

import numpy as np
import scipy.linalg

from pl_gev._base.arrays import times_power_of_two
from pl_gev._preconditioning.blocks import diagonal_blocks
from pl_gev._problems.kinds import kind_of


def released_exponents(matrices: np.ndarray) -> np.ndarray:
    """The powers of two for the rows and for the columns."""
    found = np.zeros((2, matrices.shape[-1]), dtype=int)
    for block in diagonal_blocks(matrices):
        exponents = _similarity if kind_of(len(matrices)).tied else _equivalence
        rows, columns = exponents(block.of(matrices))
        if max(np.ptp(rows), np.ptp(columns)) > 3:
            found[0, block.rows] = rows - round(rows.mean())
            found[1, block.columns] = columns - round(columns.mean())
    with np.errstate(all="ignore"):
        in_range = np.abs(times_power_of_two(matrices, found[0, :, None] + found[1])).max() < 1e305
    return found * in_range


def _similarity(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    scales = scipy.linalg.lapack.zgebal(matrices[0], scale=1, permute=0)[3]
    exponents = np.frexp(scales)[1]
    return -exponents, exponents


def _equivalence(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Scale until all rows and columns of |A|² + |B|² have equal sums, working in logarithms."""
    rows, columns = np.zeros((2, matrices.shape[-1]), dtype=int)
    if len(rows) == 1:
        return rows, columns
    total = np.logaddexp2.reduce
    with np.errstate(divide="ignore"):
        weights = 2 * np.log2(np.abs(matrices[matrices.any(axis=(1, 2))]))
    for sweep in range(100):
        scaled = weights + rows[:, None] + columns
        # Only early on: a sparse pencil could trade scale between A and B forever.
        if sweep < 3:
            levels = total(total(scaled, axis=2), axis=1)[:, None, None]
        scaled = total(scaled - levels, axis=0)
        row_sums = total(scaled, axis=1)
        column_sums = total(scaled - row_sums[:, None], axis=0)
        rows, columns = rows - row_sums, columns - column_sums
        if np.ptp(column_sums) < 0.2:
            break
    return np.rint(rows / 2).astype(int), np.rint(columns / 2).astype(int)
