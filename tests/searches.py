"""Seeded searches for k eigenvalues in eight families, judged against SciPy's whole spectrum."""

import warnings
from typing import NamedTuple

import numpy as np
import scipy.linalg
from scipy.optimize import linear_sum_assignment

import pl_gev


def normal(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def real(rng, size):
    return (rng.normal(size=(size, size)),)


def complex_(rng, size):
    return (normal(rng, size, size),)


def hermitian(rng, size):
    X = normal(rng, size, size) if rng.random() < 0.5 else rng.normal(size=(size, size))
    return (X + X.conj().T + rng.normal() * np.sqrt(size) * np.eye(size),)


def definite_pencil(rng, size):
    """The condition number of B is up to 1,000."""
    basis = np.linalg.qr(normal(rng, size, size))[0]
    masses = 10 ** rng.uniform(-rng.uniform(0, 3), 0, size)
    return (*hermitian(rng, size), basis * masses @ basis.conj().T)


def general_pencil(rng, size):
    pencil = normal(rng, 2, size, size)
    return tuple(pencil if rng.random() < 0.5 else pencil.real)


def markov(rng, size):
    """A transition matrix, dense or with about five moves from each state."""
    moves = rng.random((size, size)) < rng.choice([1, 4 / size])
    weights = rng.random((size, size)) * (moves + np.roll(np.eye(size), 1, axis=1))
    return (weights / weights.sum(axis=1, keepdims=True),)


def lindbladian(H, jumps):
    """For a density matrix whose rows are laid end to end."""
    one = np.eye(len(H))
    L = -1j * (np.kron(H, one) - np.kron(one, H.T))
    for jump in jumps:
        loss = jump.conj().T @ jump
        L += np.kron(jump, jump.conj()) - (np.kron(loss, one) + np.kron(one, loss.T)) / 2
    return L


def liouvillian(rng, size):
    """Of the most levels that fit. Weak damping makes the spectrum much taller than wide."""
    levels = int(np.sqrt(size))
    jumps = normal(rng, 2, levels, levels) * 10 ** rng.uniform(-1, 0)
    return (lindbladian(hermitian(rng, levels)[0], jumps),)


def degenerate(rng, size):
    """Each eigenvalue about three times, in a Hermitian matrix or in one that is not normal."""
    levels, basis = normal(rng, size // 3 + 1), np.linalg.qr(normal(rng, size, size))[0]
    values = rng.choice(levels, size)
    if rng.random() < 0.5:
        return (basis * values.real @ basis.conj().T,)
    basis = basis + 0.3 * normal(rng, size, size) / np.sqrt(size)
    return (basis * values @ np.linalg.inv(basis),)


FAMILIES = {
    "real": real,
    "complex": complex_,
    "Hermitian": hermitian,
    "definite pencil": definite_pencil,
    "general pencil": general_pencil,
    "Markov": markov,
    "Liouvillian": liouvillian,
    "degenerate": degenerate,
}
TARGETS = ("a number", "lowest", "highest", np.inf)


def distance(values, target):
    values = np.asarray(values)
    if isinstance(target, str):
        side = 1 if target == "lowest" else -1
        return np.where(np.isfinite(values), side * values.real, np.inf)
    return -np.abs(values) if np.isinf(target) else np.abs(values - target)


def are_best(found, spectrum, target, tolerance=1e-7):
    """Whether each value is an eigenvalue of its own, and they are the best ones, in order."""
    best = np.sort(distance(spectrum, target))[: len(found)]
    errors = np.abs(found[:, None] - spectrum) / (1 + np.abs(spectrum))
    ranked = np.allclose(distance(found, target), best, atol=tolerance, rtol=tolerance)
    return bool(ranked and errors[linear_sum_assignment(errors)].max() <= tolerance)


class Outcome(NamedTuple):
    right: bool
    complete: bool | None
    #: Whether the user was told, by a warning or an error, that the set may be wrong.
    told: bool
    result: pl_gev.Result


def search(family, target, seed, largest, **options):
    """One search, on a problem of 4 to ``largest`` rows, for 1 to 6 eigenvalues."""
    rng = np.random.default_rng([seed, list(FAMILIES).index(family), TARGETS.index(target)])
    matrices = FAMILIES[family](rng, round(4 * (largest / 4) ** rng.random()))
    spectrum = scipy.linalg.eigvals(*matrices)
    k = int(rng.integers(1, min(6, len(spectrum)) + 1))
    if target == "a number":
        target = complex(rng.choice(spectrum) + 0.3 * np.median(np.abs(spectrum)) * normal(rng))
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            result = pl_gev.solve(*matrices, k=k, target=target, seed=seed, **options)
            told = any(warning.category is pl_gev.IncompleteWarning for warning in caught)
        except pl_gev.ConvergenceError as error:
            result, told = error.result, True
    return Outcome(are_best(result.eigenvalues, spectrum, target), result.complete, told, result)
