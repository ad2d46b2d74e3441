"""Five seeded families of eigenproblems, their exact eigenvalues, and how an answer compares."""

import warnings
from typing import NamedTuple

import flint
import numpy as np
import scipy.linalg
from scipy.optimize import linear_sum_assignment

from pl_gev._scipy_style.dense import solved


def normal(rng, *shape, real=False):
    return rng.normal(size=shape) + (0 if real else 1j * rng.normal(size=shape))


def random(rng):
    n, real = rng.integers(2, 13), rng.random() < 0.5
    A, B = normal(rng, 2, n, n, real=real)
    forms = {
        "dense": lambda: (A, B),
        "Hermitian": lambda: (A + A.conj().T, B @ B.conj().T),
        "sparse": lambda: np.real([A, B]) * (rng.random((2, n, n)) < 0.4),
        "integer": lambda: rng.integers(-2, 3, (2, n, n)).astype(float),
        "scaled": lambda: (A * 10 ** rng.uniform(-50, 50), B * 10 ** rng.uniform(-50, 50)),
    }
    name = rng.choice(list(forms))
    A, B = forms[name]()
    return (f"{name} pencil", A, B) if rng.random() < 0.5 else (name, A, None)


def graded(rng):
    n, real = rng.integers(2, 11), rng.random() < 0.5
    G, H = normal(rng, 2, n, n, real=real)
    steps = np.linspace(0, 1, n) if rng.random() < 0.5 else np.sort(rng.random(n))
    d = 10 ** (-rng.uniform(1, 16) * steps[[slice(None), slice(None, None, -1)][rng.integers(2)]])
    d = rng.permutation(d) if rng.random() < 0.3 else d
    wild, other = 10 ** rng.uniform(-60, 60, (2, n))
    left, band = d[:, None], np.abs(np.subtract.outer(range(n), range(n))) <= 1
    forms = {
        "both sides": (left * G * d, None),
        "rows": (left * G, None),
        "columns": (G * d, None),
        "definite": (left * (G @ G.conj().T) * d, None),
        "tridiagonal": (left * G * band * d, None),
        "Hessenberg": (left * np.triu(G, -1) * d, None),
        "nearly triangular": (np.triu(G) + d.min() ** 2 * np.tril(H, -1), None),
        "similarity": (wild[:, None] * G / wild, None),
        "graded A": (left * G * d, H),
        "graded A, B = 1": (left * G * d, np.eye(n)),
        "graded masses": (G @ G.conj().T, np.diag(d)),
        "graded A and B": (left * G, H * rng.permutation(d)),
        "equivalence": (wild[:, None] * G * other, wild[:, None] * H * other),
    }
    name = rng.choice(list(forms))
    return name, *forms[name]


def constrained(rng):
    """Every constraint holds exactly in floats, so the infinite eigenvalues are truly infinite."""
    n = rng.integers(2, 6)
    m, one = rng.integers(1, n), np.eye(n)
    K, D, M = normal(rng, 3, n, n, real=True)
    K, D, M = K @ K.T + one, D @ D.T / 4, M @ M.T + one
    C, none = rng.normal(size=(m, n)), np.zeros((m, m))

    def mechanical(masses):
        A = np.block([[0 * one, one, 0 * C.T], [-K, -D, C.T], [C, 0 * C, none]])
        return A, scipy.linalg.block_diag(one, masses, none)

    def hidden():
        chains = [np.eye(k, k=1) for k in rng.integers(1, 6, rng.integers(1, 3))]
        B = scipy.linalg.block_diag(one, *chains)
        A = scipy.linalg.block_diag(rng.integers(-9, 10, (n, n)), np.eye(len(B) - n))
        left, right = rng.integers(-4, 5, (2, *B.shape))
        return left @ A @ right, left @ B @ right

    def quadratic():
        factor = rng.integers(-3, 4, (n, m))
        damping = D if rng.random() < 0.5 else 0 * D
        A = np.block([[0 * one, one], [-K, -damping]])
        return A, scipy.linalg.block_diag(one, factor @ factor.T)

    singular = scipy.linalg.block_diag(M, none)
    forms = {
        "index 1": lambda: (rng.normal(size=singular.shape), singular),
        "index 2": lambda: (np.block([[-K, C.T], [C, none]]), singular),
        "index 3": lambda: mechanical(M),
        "light masses": lambda: mechanical(np.diag(10 ** rng.uniform(-12, 0, n))),
        "hidden chains": hidden,
        "quadratic": quadratic,
    }
    name = rng.choice(list(forms))
    A, B = forms[name]()
    if rng.random() < 0.3:  # other units for each equation and each unknown
        rows, columns = 2.0 ** rng.integers(-15, 16, (2, len(A)))
        A, B = (rows[:, None] * matrix * columns for matrix in (A, B))
    return name, A, B


def companion(rng):
    n, real, span = rng.integers(2, 13), rng.random() < 0.7, rng.uniform(0, 10)
    sizes = 10 ** rng.uniform(-span, span, n + 1)
    forms = {
        "normal coefficients": normal(rng, n + 1, real=real),
        "spread coefficients": normal(rng, n + 1, real=real) * sizes**1.5,
        "spread roots": np.poly(normal(rng, n, real=real) * sizes[1:]),
        "integer roots": np.poly(rng.choice(np.arange(1.0, 21), n, replace=False)),
        "close roots": np.poly(1 + rng.normal(size=n) * 10 ** -rng.uniform(0, 2)),
    }
    name = rng.choice(list(forms))
    coefficients, B = forms[name], None
    A = scipy.linalg.companion(coefficients)
    if rng.random() < 0.25:
        name, B = f"{name}, pencil", np.diag([coefficients[0], *np.ones(n - 1)])
        A[0] = -coefficients[1:]
    turn = [lambda m: m, lambda m: m.T, lambda m: m[::-1, ::-1], lambda m: m[::-1, ::-1].T]
    turn = turn[rng.integers(4)]
    return name, turn(A), None if B is None else turn(B)


def non_reciprocal(rng):
    n, g = rng.integers(4, 25), np.exp(rng.uniform(-3, 3))

    def chain(size, hops=1.0):
        return np.diag(np.ones(size - 1) * hops * g, 1) + np.diag(np.ones(size - 1) * hops / g, -1)

    ring = chain(n)
    ring[[-1, 0], [0, -1]] = np.array([g, 1 / g]) * 10 ** -rng.uniform(0, 20)
    bands = sum(np.eye(n, k=k) * g**k * rng.normal() for k in range(-1, rng.integers(2, 4)))
    side = np.eye(n // 6 + 2)
    forms = {
        "open chain": (chain(n) + rng.integers(3) * np.eye(n), None),
        "disordered": (chain(n) + np.diag(normal(rng, n, real=rng.random() < 0.5)), None),
        "random hops": (chain(n, np.exp(rng.normal(size=n - 1))), None),
        "dimerised": (chain(n, np.resize([rng.uniform(0.2, 2), 1], n - 1)), None),
        "weak link": (ring, None),
        "Toeplitz": (bands, None),
        "plane": (np.kron(chain(len(side)), side) + np.kron(side, chain(len(side), 0.7)), None),
        "overlap": (chain(n) + np.eye(n), np.eye(n) + chain(n, rng.uniform(0, 0.4))),
        "masses": (chain(n), np.diag(rng.uniform(0.5, 2, n))),
    }
    name = rng.choice(list(forms))
    return name, *forms[name]


FAMILIES = {f.__name__: f for f in (random, graded, constrained, companion, non_reciprocal)}


def draw(family, seed):
    """A name, A, B and the exact eigenvalues. A singular pencil is drawn again."""
    rng = np.random.default_rng([seed, list(FAMILIES).index(family)])
    while True:
        name, A, B = FAMILIES[family](rng)
        if (exact := exact_eigenvalues(A, B)) is not None:
            return str(name), A, B, exact


def exact_eigenvalues(A, B=None):
    """The roots of det(A - zB) for these very floats, correctly rounded; None if all z are roots.

    The polynomial is exact for real matrices. Complex ones go through 1,500-bit interval
    arithmetic, and must have simple, finite eigenvalues.
    """
    A, B = np.asarray(A), np.eye(len(A)) if B is None else np.asarray(B)
    if np.iscomplexobj(A) or np.iscomplexobj(B):
        with flint.ctx.workprec(1500):
            a, b = (flint.acb_mat(matrix.astype(complex).tolist()) for matrix in (A, B))
            roots = b.solve(a).charpoly().roots(tol=1e-120, maxprec=6000)
        return np.array([complex(root) for root in roots])
    a, b = (
        flint.fmpq_mat([[flint.fmpq(*float(x).as_integer_ratio()) for x in row] for row in matrix])
        for matrix in (A, B)
    )
    points = range(len(A) + 1)
    powers = flint.fmpq_mat([[z**k for k in points] for z in points])
    polynomial = powers.solve(flint.fmpq_mat([[(a - z * b).det()] for z in points]))
    polynomial = flint.fmpq_poly(polynomial.entries())
    if polynomial.degree() < 0:
        return None
    with flint.ctx.workprec(100):
        roots = [complex(root) for root, times in polynomial.complex_roots() for _ in range(times)]
    return np.array(roots + [np.inf] * (len(A) - len(roots)), dtype=complex)


class Verdict(NamedTuple):
    #: The largest relative error of any eigenvalue, ours and SciPy's.
    error: float
    scipy_error: float
    outside_bound: bool
    #: Whether an eigenvalue is off by over 1e-10 and 100 times SciPy's error in the same one.
    worse_unmarked: bool
    worse_marked: bool
    #: The same, the other way round.
    better: bool
    marked: bool


def relative_errors(found, exact):
    """For each pair. Zero and infinity are measured against the largest finite eigenvalue."""
    largest = np.abs(exact[np.isfinite(exact)]).max(initial=0) or 1.0
    x, y = found[:, None], exact[None]
    with np.errstate(all="ignore"):
        errors = np.abs(x - y) / np.where(y == 0, largest, np.abs(y))
        errors = np.where(np.isinf(y), largest / np.abs(x), errors)
    return np.minimum(np.nan_to_num(errors, nan=1.0), 1.0)


def matched_errors(found, exact):
    """The error in each exact eigenvalue, and the index of the found one that stands for it."""
    errors = relative_errors(found, exact).T
    rows, partners = linear_sum_assignment(np.sqrt(errors))
    return errors[rows, partners], partners


def judge(A, B, exact, **settings):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result, classical = solved(A, B, **settings), scipy.linalg.eigvals(A, B)
    ours, partners = matched_errors(result.eigenvalues, exact)
    theirs, _ = matched_errors(classical, exact)
    with np.errstate(invalid="ignore"):
        outside = np.abs(result.eigenvalues[:, None] - exact) > result.error_bounds[:, None]
    worse, marks = ours > np.maximum(100 * theirs, 1e-10), result.doubtful[partners]
    return Verdict(
        ours.max(),
        theirs.max(),
        outside[linear_sum_assignment(outside)].any(),
        (worse & ~marks).any(),
        (worse & marks).any(),
        (theirs > np.maximum(100 * ours, 1e-10)).any(),
        marks.any(),
    )
