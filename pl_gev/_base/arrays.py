"""Small array helpers that stay exact at scales like 1e-200 and 1e200."""

import numpy as np
import scipy.linalg


def dagger(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(-1, -2)


def qubits_for(size: int) -> int:
    return max(1, (size - 1).bit_length())


def weight(matrices: np.ndarray) -> np.ndarray:
    """The sum of squares of each stack of matrices on the last three axes."""
    return (matrices.real**2 + matrices.imag**2).sum(axis=(-3, -2, -1))


def norm(array: np.ndarray) -> float:
    """The Frobenius norm. BLAS scales as it sums, where NumPy's squares would overflow."""
    return float(scipy.linalg.norm(array.ravel(), check_finite=False))


def divide(array: np.ndarray, scale: float | np.ndarray) -> np.ndarray:
    """Divide by a real scale part by part: complex division overflows on a subnormal one."""
    return array.real / scale + 1j * (array.imag / scale)


def unit_norms(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Scale each matrix of a stack to unit norm, and return the scales. Zero keeps scale 1."""
    scales = np.array([norm(matrix) or 1.0 for matrix in matrices])
    return divide(matrices, scales[:, None, None]), scales


def times_power_of_two(array: np.ndarray, exponents: np.ndarray) -> np.ndarray:
    return np.ldexp(array.real, exponents) + 1j * np.ldexp(array.imag, exponents)


def unitary_through(columns: np.ndarray) -> np.ndarray:
    """A unitary whose first columns span the same nested subspaces as these.

    Each reflection is about a column's largest entry, so that small entries keep their digits and
    large rows of a matrix stay out of its small ones.
    """
    order = np.argsort(scipy.linalg.lu(columns, p_indices=True, check_finite=False)[0])
    return np.linalg.qr(columns[order], mode="complete")[0][np.argsort(order)]


def quotients(alpha: np.ndarray, beta: np.ndarray) -> np.ndarray:
    """alpha / beta as SciPy gives it: inf where only beta is zero, NaN where both are."""
    scale = np.maximum(np.abs(alpha), np.abs(beta))
    with np.errstate(all="ignore"):
        values = divide(alpha, scale) / divide(beta, scale)
    values[~np.isfinite(values)] = np.inf
    values[scale == 0] = np.nan
    return values


def walsh_transform(values: np.ndarray) -> np.ndarray:
    """Entry z of the last axis becomes Σ_j (-1)^(j · z) values[j]."""
    for _ in range(values.shape[-1].bit_length() - 1):
        even, odd = values[..., ::2], values[..., 1::2]
        values = np.concatenate([even + odd, even - odd], axis=-1)
    return values
