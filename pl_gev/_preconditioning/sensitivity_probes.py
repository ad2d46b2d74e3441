"""How much of a balancing helps, judged without any eigenvalue.

The least norm is not always the best conditioning, and every doubling of scale magnifies the errors
in Q and Z once it is undone. Eigenvalues are as sensitive as A - zB is ill-conditioned for z among
them, so that is measured at a few points.
"""

import numpy as np

from pl_gev._base.arrays import unit_norms
from pl_gev._problems.kinds import kind_of

_POINTS = 12


def regrets(candidates: np.ndarray) -> np.ndarray:
    """For each scaling of one problem, how many times worse than the best it is, at worst.

    ``candidates`` is a stack of the scaled problems, and the fully balanced one comes last.
    """
    kind = kind_of(candidates.shape[1])
    pencils, scales = zip(*(unit_norms(kind.as_pencil(c)) for c in candidates), strict=True)
    units = np.log2(scales) @ [1, -1]
    points = _points_among_eigenvalues(pencils[-1])
    with np.errstate(all="ignore"):
        found = [
            _sensitivity(pencil, points * 2 ** (units[-1] - unit))
            for pencil, unit in zip(pencils, units, strict=True)
        ]
        ratios = np.nan_to_num(found / np.fmin.reduce(found), nan=np.inf, posinf=np.inf)
    return ratios.max(axis=1)


def _points_among_eigenvalues(pencil: np.ndarray) -> np.ndarray:
    """The z that best fit Av = zBv, for random v that lie mostly on the unknowns of one row."""
    size, random = pencil.shape[-1], np.random.RandomState(0)
    rows = np.linspace(0, size - 1, _POINTS).round().astype(int)
    real, imaginary = random.normal(size=(2, size, _POINTS))
    av, bv = pencil @ ((real + 1j * imaginary) * (np.abs(pencil[:, rows]).sum(axis=0).T ** 0.5))
    bv = bv + 1e-9 * av
    with np.errstate(all="ignore"):
        points = (bv.conj() * av).sum(axis=0) / (bv.conj() * bv).sum(axis=0)
        misfit = np.linalg.norm(av - bv * points, axis=0) / np.linalg.norm(bv, axis=0)
    # A point must not be an eigenvalue itself.
    return np.nan_to_num(points + (0.02 * misfit + 1e-9) * (0.6 + 0.8j), nan=1.0)


def _sensitivity(pencil: np.ndarray, points: np.ndarray) -> np.ndarray:
    shifted = pencil[0] - points[:, None, None] * pencil[1]
    lengths = np.linalg.norm(shifted, axis=(1, 2))
    return np.linalg.cond(shifted, "fro") / lengths * (1 + np.abs(points))
