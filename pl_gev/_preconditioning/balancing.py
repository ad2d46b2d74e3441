"""Scaling rows, columns and whole matrices by powers of two, which changes no digit."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from pl_gev._base.arrays import norm, times_power_of_two, unit_norms
from pl_gev._base.checks import MAX_SIZE
from pl_gev._preconditioning.blocks import diagonal_blocks
from pl_gev._preconditioning.equilibration import equilibrating_exponents
from pl_gev._preconditioning.grading import has_graded_spectrum, is_graded
from pl_gev._preconditioning.hermitian import is_hermitian
from pl_gev._preconditioning.released_balancing import released_exponents
from pl_gev._preconditioning.sensitivity_probes import regrets
from pl_gev._problems.kinds import kind_of

# Scalings within this many doublings of one another gain nothing worth their side effects.
_HARMLESS_SPREAD = 3
# Unasked, balancing begins where going without would cost about four digits.
_COSTLY_SPREAD = 13
# A lesser share of the balancing is preferred, if it is at most this many times more sensitive.
_ACCEPTED_REGRET = 8
_SINGULAR_CONDITION = 1e14


class Balancing(NamedTuple):
    """Powers of two by which to multiply each row and each column."""

    rows: np.ndarray
    columns: np.ndarray

    @classmethod
    def none(cls, size: int) -> "Balancing":
        return cls(np.zeros(size, dtype=int), np.zeros(size, dtype=int))

    def apply(self, matrices: np.ndarray) -> np.ndarray:
        if not np.any(self):
            return matrices
        return times_power_of_two(matrices, self.rows[:, None] + self.columns)


class Scaled:
    """The user's matrices, and the exactly rescaled copies that are trained on."""

    def __init__(self, given: np.ndarray, balanced: bool | None, as_released: bool = False) -> None:
        """``balanced=None`` leaves it to the matrices, and gives just what True or False would.

        ``as_released`` is for a checkpoint of release 0.1.0, whose stages must stay the same.
        """
        self.given, self.kind, self.as_released = given, kind_of(len(given)), as_released
        self.balancing = none = Balancing.none(given.shape[-1])
        if as_released:
            self.balancing = Balancing(*released_exponents(given)) if balanced else none
        elif balanced is None:
            balanced = _is_needed(given, self.best_balancing)
            self.balancing = self.best_balancing if balanced else none
        elif balanced:
            self.balancing = self.best_balancing
        self.balanced = bool(balanced)
        self.working, self.exponents = equalise(self.balancing.apply(given))
        #: The eigenvalues' unit, as a power of two: A's scale over B's.
        self.unit = self.exponents[0] - self.exponents[1:].sum()
        self.singular = is_singular(given)

    @cached_property
    def best_balancing(self) -> Balancing:
        return balance(self.given)

    @property
    def is_badly_scaled(self) -> bool:
        return bool(np.any(self.best_balancing))

    @property
    def needs_balancing(self) -> bool:
        return not self.balanced and self.is_badly_scaled

    @cached_property
    def hermitian(self) -> np.ndarray | None:
        """For a Hermitian problem, the working pencil with its rows scaled as its columns are.

        That pencil is Hermitian again, and has the same eigenvalues and right eigenvectors.
        """
        rows = self.balancing.columns - self.balancing.rows
        pencil = times_power_of_two(self.kind.as_pencil(self.working), (rows - rows.max())[:, None])
        return pencil if is_hermitian(pencil) else None


def balance(matrices: np.ndarray) -> Balancing:
    """Even out rows and columns as far as that helps, by a similarity for a single matrix."""
    size, exponents = matrices.shape[-1], equilibrating_exponents(matrices)
    if np.ptp(exponents, axis=1).max() <= _HARMLESS_SPREAD:
        return Balancing.none(size)
    shares = [Balancing(*np.rint(share * exponents).astype(int)) for share in np.linspace(0, 1, 5)]
    with np.errstate(all="ignore"):
        even = shares[-1].apply(matrices)
        if not np.abs(even).max() < 1e305:
            return shares[0]
    # A few points cannot speak for eigenvalues of every size.
    if size > MAX_SIZE or is_graded(even):
        return shares[-1]
    regret = regrets(np.stack([share.apply(matrices) for share in shares]))
    return shares[np.argmax(regret <= _ACCEPTED_REGRET * regret.min())]


def _is_needed(matrices: np.ndarray, balancing: Balancing) -> bool:
    spread = np.ptp(balancing, axis=1).max()
    if spread > _COSTLY_SPREAD or (spread > 2 * _HARMLESS_SPREAD and is_graded(matrices, 6)):
        return True
    if matrices.shape[-1] > MAX_SIZE:
        return False
    even = balancing.apply(matrices)
    return any(has_graded_spectrum(b.of(even), _COSTLY_SPREAD) for b in diagonal_blocks(even))


def equalise(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Bring the norms near 1 by powers of two, and return the exponents divided out.

    A and B share one scale, as in the paper, unless the loss would then neglect the smaller.
    """
    norms = np.array([norm(matrix) for matrix in matrices])
    exponents = np.frexp(np.where(norms > 0, norms, norms.max()))[1]
    if np.ptp(exponents) <= _HARMLESS_SPREAD:
        exponents[:] = exponents.max()
    return times_power_of_two(matrices, -exponents[:, None, None]), exponents


def is_singular(matrices: np.ndarray) -> bool:
    """Whether A - zB is rank-deficient for every z, however its rows and columns are scaled."""
    if kind_of(len(matrices)).tied or not _deficient_everywhere(matrices):
        return False
    balanced = balance(matrices).apply(matrices)
    return any(_deficient_everywhere(block.of(balanced)) for block in diagonal_blocks(matrices))


def _deficient_everywhere(pencil: np.ndarray) -> bool:
    (a, b), _ = unit_norms(pencil)
    # A strongly non-normal pencil can look singular on a whole ring, so several radii are tried.
    points = np.array([1, 1e-2, 1e2, 1e-6, 1e6]) * np.exp(2.399963j * np.arange(1, 6))
    return not any(_condition(a - z * b) < _SINGULAR_CONDITION for z in points)


def _condition(matrix: np.ndarray) -> float:
    size = len(matrix)
    if size <= MAX_SIZE:
        return float(np.linalg.cond(matrix, "fro"))
    # One solve estimates the norm of the inverse, in a quarter of the time that forming it takes.
    sparse = np.count_nonzero(matrix) < 8 * size
    try:
        side = np.random.RandomState(0).normal(size=size) + 0j
        solved = splu(csc_array(matrix)).solve(side) if sparse else np.linalg.solve(matrix, side)
    except (RuntimeError, np.linalg.LinAlgError):  # exactly singular
        return np.inf
    return norm(matrix) * norm(solved)
