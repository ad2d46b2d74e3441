"""The row and column scalings that make a matrix or pencil as even as it can be."""

import numpy as np

from pl_gev._preconditioning.blocks import ordered_components
from pl_gev._preconditioning.grading import crossover, heaviest_matching, is_graded, log_sizes
from pl_gev._preconditioning.similarity import least_norm_exponents

# What joins two blocks may outweigh them by this many doublings.
_HEAVIEST_JOINT = 3
# From this size on, it pays to ask first whether anything can be gained.
_LARGE = 200


def equilibrating_exponents(matrices: np.ndarray) -> np.ndarray:
    """Logarithms to base 2, for the rows and the columns. For one matrix they are opposite.

    A pencil first has its heaviest matching scaled to 1. What freedom remains is a similarity.
    """
    size = matrices.shape[-1]
    if size > _LARGE and _is_even_already(matrices):
        return np.zeros((2, size))
    logs, paired, halves = log_sizes(matrices), np.arange(size), np.zeros(size)
    merged = logs[0]
    if size > _LARGE and len(matrices) == 2 and _is_full_diagonal(matrices[1]):
        halves = logs[1].diagonal() / 2  # that is the matching, and the search for it is slow
    elif len(matrices) == 2:
        merged = np.maximum(logs[0], logs[1] + crossover(logs, _rank_to_serve(matrices[1])))
        paired = heaviest_matching(merged)
        halves = np.nan_to_num(merged[paired, range(size)], neginf=0) / 2
    x = _by_blocks(merged[paired] - halves[:, None] - halves)
    exponents = np.stack([(-x - halves)[np.argsort(paired)], x - halves])
    return exponents - exponents.mean(axis=1, keepdims=True)


def _is_full_diagonal(b: np.ndarray) -> bool:
    return np.count_nonzero(b) == np.count_nonzero(b.diagonal()) == len(b)


def _rank_to_serve(b: np.ndarray) -> float:
    """For which eigenvalue to weigh A against B: the largest, or the middle one.

    The first keeps B even and leaves all grading to A, as in a standard problem. That suits a B
    that is even already, or that scaling alone makes so.
    """
    entries = np.count_nonzero(b, axis=0)
    return 1 if entries.all() and (entries.max() == 1 or not is_graded(b[None])) else 0.5


def _is_even_already(matrices: np.ndarray) -> bool:
    """Even rows and columns will do, if the sizes are symmetric or most entries are large."""
    if is_graded(matrices, 4):
        return False
    sizes = np.abs(matrices)
    large = (sizes > sizes.max(axis=(1, 2), keepdims=True) / 64).any(axis=0)
    well_mixed = min(large.mean(axis=0).min(), large.mean(axis=1).min()) > 0.5
    return well_mixed or all(np.abs(m - m.T).max() <= 1e-12 * m.max() for m in sizes)


def _by_blocks(logs: np.ndarray) -> np.ndarray:
    """Balance each block, and shrink what joins it to the earlier ones if that outweighs them."""
    x, level = np.zeros(len(logs)), -np.inf
    blocks = ordered_components(np.isfinite(logs))
    for block in blocks:
        own = logs[np.ix_(block, block)]
        x[block] = least_norm_exponents(own)
        level = max(level, (own + x[block] - x[block, None]).max())
    for block in blocks[1:] if np.isfinite(level) else ():
        joints = logs[:, block] + x[block] - x[:, None]
        x[block] -= max(0, joints.max() - level - _HEAVIEST_JOINT)
    return x
