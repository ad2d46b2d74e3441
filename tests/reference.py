"""Independent references: dense NumPy formulas and SciPy, sharing no code with the package."""

from functools import cache, reduce

import numpy as np
import scipy.linalg
from scipy.optimize import linear_sum_assignment

X = np.array([[0, 1], [1, 0]])
Y = np.array([[0, -1j], [1j, 0]])
Z = np.diag([1, -1])


def random_matrix(rng, size, real=False):
    matrix = rng.normal(size=(size, size))
    return matrix if real else matrix + 1j * rng.normal(size=(size, size))


def random_pencil(seed, size, generalized=True, real=False):
    """(A, B), where B is None for a standard problem."""
    rng = np.random.default_rng(seed)
    A = random_matrix(rng, size, real)
    return A, random_matrix(rng, size, real) if generalized else None


def random_angles(seed, shape):
    return np.random.default_rng(seed).uniform(-np.pi, np.pi, shape)


def rotation(pauli, angle):
    # Written with sin and cos so that it stays analytic in a complex angle.
    return np.cos(angle / 2) * np.eye(2) - 1j * np.sin(angle / 2) * pauli


@cache
def cnot_ladder(n):
    cnot, total = scipy.linalg.block_diag(np.eye(2), X), np.eye(2**n)
    for j in range(n - 1):
        total = reduce(np.kron, [np.eye(2**j), cnot, np.eye(2 ** (n - j - 2))]) @ total
    return total


def unitary(angles):
    """The paper's U for angles of shape (M, n, 3)."""
    n = angles.shape[1]
    a, b, c = np.moveaxis(angles, -1, 0)[..., None, None]
    total = np.eye(2**n)
    for rots in rotation(Z, c) @ rotation(Y, b) @ rotation(Z, a):
        total = cnot_ladder(n) @ reduce(np.kron, rots) @ total
    return total


def normalised(A, B):
    stack = np.array([A] if B is None else [A, B], dtype=complex)
    return stack / np.linalg.norm(stack)


def factors(A, B, params):
    """T (and S) of the normalised problem."""
    right = unitary(params[-1])
    left = right.conj().T if B is None else unitary(params[0]).T
    return left @ normalised(A, B) @ right


def loss(A, B, params):
    return np.sum(np.abs(np.tril(factors(A, B, params), -1)) ** 2)


def fourier_gradient(function, params):
    """The exact gradient of a trigonometric polynomial of degree at most 2 in each angle."""
    gradient = np.zeros(params.shape)
    for index in np.ndindex(params.shape):
        step = np.zeros(params.shape)
        step[index] = 2 * np.pi / 5
        coefficients = np.fft.rfft([function(params + k * step) for k in range(5)]) / 5
        gradient[index] = -2 * (coefficients[1] + 2 * coefficients[2]).imag
    return gradient


def gradient(A, B, params):
    return fourier_gradient(lambda angles: loss(A, B, angles), params)


def _homogeneous(values):
    values = np.asarray(values, dtype=complex)
    infinite = np.isinf(values)
    pairs = np.stack([np.where(infinite, 1, values), np.where(infinite, 0, 1)])
    return pairs / np.hypot(*np.abs(pairs))


def chordal_distances(found, expected):
    (a, b), (c, d) = _homogeneous(found), _homogeneous(expected)
    return np.abs(np.outer(a, d) - np.outer(b, c))


def matched(found, expected):
    """``expected``, reordered to match ``found`` one to one."""
    assert len(found) == len(expected)
    return np.asarray(expected)[linear_sum_assignment(chordal_distances(found, expected))[1]]


def chordal_error(found, expected):
    """The largest chordal distance after matching."""
    return chordal_distances(found, matched(found, expected)).diagonal().max()


def assert_schur_form(A, B, T, S, Q, Z, tolerance=1e-13):
    """Q and Z are unitary, T and S triangular, and together they give back A and B."""
    A = np.asarray(A)
    identity = np.eye(len(A))
    for basis in (Q, Z):
        np.testing.assert_allclose(basis.conj().T @ basis, identity, atol=1e-13)
    for given, factor in ((A, T), (identity if B is None else np.asarray(B), S)):
        scale = np.abs(given).max() or 1
        assert not np.tril(factor, -1).any()
        residual = np.linalg.norm(Q @ (factor / scale) @ Z.conj().T - given / scale)
        assert residual <= tolerance * np.linalg.norm(given / scale)


def assert_within_bounds(result, expected):
    """Each eigenvalue can be paired with its own expected one that lies within its bound."""
    with np.errstate(invalid="ignore"):
        errors = np.nan_to_num(
            np.abs(result.eigenvalues[:, None] - expected), posinf=np.inf, nan=np.inf
        )
    outside = errors > result.error_bounds[:, None]
    assert not outside[linear_sum_assignment(outside)].any()
