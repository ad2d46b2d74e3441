"""Recognising a Hermitian problem: a Hermitian matrix, or such a pencil with a positive definite B.

Its eigenvalues are real, and are the stationary values of the Rayleigh quotient z†Az / z†Bz.
"""

import numpy as np
import scipy.linalg

from pl_gev._base.arrays import dagger

# Products such as Q Λ Q† are Hermitian only to within rounding.
_ROUNDING = 1e-14


def is_hermitian(pencil: np.ndarray) -> bool:
    return all(map(_equals_adjoint, pencil)) and _is_positive_definite(pencil[1])


def _equals_adjoint(matrix: np.ndarray) -> bool:
    """Each entry is judged by its own row and column, so a small block cannot hide."""
    peaks = np.abs(matrix).max(axis=1)
    allowed = _ROUNDING * np.minimum.outer(peaks, peaks)
    return bool((np.abs(matrix - dagger(matrix)) <= allowed).all())


def _is_positive_definite(matrix: np.ndarray) -> bool:
    """With a margin, since rounding can make a singular matrix pass for definite."""
    margin = len(matrix) * _ROUNDING * np.diag(np.abs(matrix.diagonal()))
    _, failed = scipy.linalg.lapack.zpotrf(matrix - margin)
    return not failed
