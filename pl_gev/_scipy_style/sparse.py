"""A stand-in for scipy.sparse.linalg.eigs."""

from typing import Any, NamedTuple

import numpy as np

from pl_gev._base.arrays import quotients
from pl_gev._base.checks import MAX_SIZE, check_choice, check_count, largest_size
from pl_gev._base.conversions import as_number
from pl_gev._base.errors import IncompleteWarning, warn
from pl_gev._preconditioning.balancing import Scaled
from pl_gev._problems.inputs import Inputs
from pl_gev._problems.kinds import kind_of
from pl_gev._scipy_style.dense import SETTINGS, is_complex
from pl_gev._scipy_style.second_tries import best_of_tries
from pl_gev._solving.diagnosis import warn_of_doubtful

# Imaginary parts are the real parts of the matrix divided by i.
_TARGETS: dict[str, Any] = {
    "LM": np.inf,
    "SM": 0,
    "LR": "highest",
    "SR": "lowest",
    "LI": "highest",
    "SI": "lowest",
}


class Selection(NamedTuple):
    """Which eigenvalues SciPy's arguments ask for."""

    which: str
    sigma: complex | None
    #: For a real problem with a complex sigma: "r" or "i", the part of the shifted inverse.
    part: str | None
    is_real: bool

    @classmethod
    def of(cls, which: str, sigma: Any, part: Any, is_real: bool) -> "Selection":
        check_choice("which", which, _TARGETS)
        shift = None if sigma is None else as_number(sigma)
        if sigma is not None and (shift is None or not np.isfinite(shift)):
            raise ValueError(f"sigma must be one finite number; got {sigma!r}.")
        if part is not None and (shift is None or not is_real):
            raise ValueError("OPpart applies to a real A with a sigma; leave it out here.")
        part = check_choice("OPpart", "r" if part is None else part, ("r", "i", "R", "I")).lower()
        if part == "i" and shift is not None and not shift.imag:
            raise ValueError("OPpart='i' needs a complex sigma; with a real one, leave it out.")
        return cls(which, shift, part if is_real and shift and shift.imag else None, is_real)

    def merit(self, values: np.ndarray) -> np.ndarray:
        """The largest are wanted."""
        if self.sigma is not None:
            ones = np.ones(len(values))
            inverse = np.where(np.isinf(values), 0, quotients(ones, values - self.sigma))
            mirrored = np.where(
                np.isinf(values), 0, quotients(ones, values - self.sigma.conjugate())
            )
            with np.errstate(invalid="ignore"):
                parts = {"r": (inverse + mirrored) / 2, "i": (inverse - mirrored) / 2j}
            values = np.where(
                np.isinf(inverse + mirrored), np.inf, parts.get(self.part or "", inverse)
            )
        height = np.abs(values.imag) if self.is_real else values.imag
        size = {"M": np.abs(values), "R": values.real, "I": height}[self.which[1]]
        if self.which[1] != "M":  # infinity has no real or imaginary part to rank it by
            size = np.where(np.isfinite(values), size, np.nan)
        return size if self.which[0] == "L" else -size


class Eigenpairs(NamedTuple):
    """The fields of a Result that have one entry or column for each eigenvalue."""

    eigenvalues: np.ndarray
    error_bounds: np.ndarray
    doubtful: np.ndarray
    eigenvectors: np.ndarray
    left_eigenvectors: np.ndarray

    def at(self, places: np.ndarray) -> "Eigenpairs":
        return Eigenpairs(*(field[..., places] for field in self))


class _Found(NamedTuple):
    pairs: Eigenpairs
    #: Whether the wanted eigenvalues are known to be among them.
    complete: bool
    scaled: Scaled


def eigs(
    A: Any,
    k: int = 6,
    M: Any = None,
    sigma: complex | None = None,
    which: str = "LM",
    v0: Any = None,
    ncv: int | None = None,
    maxiter: int | None = None,
    tol: float = 0,
    return_eigenvectors: bool = True,
    Minv: Any = None,
    OPinv: Any = None,
    OPpart: str | None = None,
    rng: Any = None,
    *,
    wire_order: Any = None,
) -> Any:
    """Find k solutions of ``A x = w M x``. Returns ``w``, best first, and the N x k vectors.

    It runs on the model, to full precision, so ``v0``, ``ncv``, ``maxiter``, ``tol``, ``Minv`` and
    ``OPinv`` are accepted and change nothing. M may be any matrix, even a singular one. It checks
    that no better eigenvalue was missed, and gives an :class:`IncompleteWarning` if it cannot tell.

    Args:
        A: a matrix, dense or sparse, or a PennyLane operator; and so is M. The problem is *real*
            if neither has a complex dtype or is an operator.
        sigma: with it, ``which`` speaks of w' = 1 / (w - sigma), so that "LM" gives the w nearest
            to it. For a real problem and a complex sigma, see ``OPpart``.
        which: L or S for largest or smallest, then M, R or I for magnitude, real or imaginary part.
            For a real problem, I goes by the imaginary part's magnitude.
        OPpart: for a real problem, with w'' = 1 / (w - conj(sigma)): ``which`` speaks of
            (w' + w'') / 2 for "r", which is the default, and of (w' - w'') / 2i for "i".
        rng: seeds the starts. By default the answer is the same every time.
        wire_order: as for :class:`Problem`.

    >>> A = np.diag([1.0, 2, 3, 4]) + np.eye(4, k=1)
    >>> w, x = eigs(A, k=2, sigma=2.2)
    >>> np.allclose(w, [2, 3]) and np.allclose(A @ x, x * w)
    True
    """
    inputs = Inputs(A, M, wire_order).stack(largest_size())
    is_real = not (is_complex(A) or is_complex(M) or inputs.imag.any())
    selection = Selection.of(which, sigma, OPpart, is_real)
    found = eigenpairs(inputs[0], k, None if M is None else inputs[1], selection, rng)
    return (found.eigenvalues, found.eigenvectors) if return_eigenvectors else found.eigenvalues


def eigenpairs(A: np.ndarray, k: int, M: Any, selection: Selection, rng: Any) -> Eigenpairs:
    matrices = Inputs(A, M).stack(largest_size())
    count = min(check_count("k", k), matrices.shape[-1])
    settings = SETTINGS | ({} if rng is None else {"seed": rng})
    if selection.part and selection.which == "LM":
        found = _around_both_shifts(matrices, count, selection, settings)
    elif selection.part or (selection.is_real and selection.which[1] == "I"):
        found = _all_of(matrices, settings)
    else:
        found = _by_target(matrices, count, selection, settings)
    merits = selection.merit(found.pairs.eigenvalues)
    best = found.pairs.at(np.argsort(-merits, kind="stable")[:count])
    warn_of_doubtful(best.doubtful, best.error_bounds, found.scaled)
    if not found.complete:
        warn(
            f"It is not known whether these are the {count} eigenvalues that "
            f"which={selection.which!r} asks for: some are too uncertain to be put in order.",
            IncompleteWarning,
        )
    return best


def _solved(matrices: np.ndarray, settings: dict[str, Any]) -> _Found:
    result, _, scaled = best_of_tries(matrices, settings)
    pairs = Eigenpairs(*(getattr(result, name) for name in Eigenpairs._fields))
    return _Found(pairs, result.complete is True, scaled)


def _all_of(matrices: np.ndarray, settings: dict[str, Any]) -> _Found:
    """For an order that no target of solve() has."""
    if matrices.shape[-1] > MAX_SIZE:
        raise ValueError(
            f"On a real problem, this `which` needs all eigenvalues, so at most {MAX_SIZE} rows. "
            "Pass A.astype(complex) for its meaning on a complex one, which has no such limit."
        )
    found = _solved(matrices, settings)
    return found._replace(complete=not found.pairs.doubtful.any())


def _by_target(
    matrices: np.ndarray, k: int, selection: Selection, settings: dict[str, Any]
) -> _Found:
    which, sigma = selection.which, selection.sigma
    if sigma is not None and which == "LM":
        return _solved(matrices, settings | {"k": k, "target": sigma})
    if sigma is not None:  # this pencil has the same vectors, and the eigenvalues 1 / (w - sigma)
        a, b = kind_of(len(matrices)).as_pencil(matrices)
        matrices = np.stack([b, a - sigma * b])
    turn = 1j if which[1] == "I" else 1
    turned = np.stack([matrices[0] / turn, *matrices[1:]])
    found = _solved(turned, settings | {"k": k, "target": _TARGETS[which]})
    values, bounds = found.pairs[:2]
    values = np.where(np.isfinite(values), turn * np.nan_to_num(values), values)
    if sigma is not None:
        sizes = np.abs(values)
        with np.errstate(all="ignore"):
            bounds = np.where(bounds < sizes, bounds / (sizes * (sizes - bounds)), np.inf)
        values = sigma + np.where(np.isinf(values), 0, quotients(np.ones(k), values))
    return found._replace(pairs=found.pairs._replace(eigenvalues=values, error_bounds=bounds))


def _around_both_shifts(
    matrices: np.ndarray, k: int, selection: Selection, settings: dict[str, Any]
) -> _Found:
    """Ever more eigenvalues near sigma, and their conjugates, until no other can be better.

    One that is further than r from both sigma and its conjugate has a merit of at most 1 / r.
    """
    size, sigma, count = matrices.shape[-1], selection.sigma or 0j, k
    while True:
        count = min(2 * count, size)
        found = _solved(matrices, settings | {"k": count, "target": sigma})
        if count == size:
            return found
        values, bounds = found.pairs[:2]
        heights = np.sign(sigma.imag) * values.imag
        own, mirrored = found.pairs.at(heights >= -bounds), found.pairs.at(heights > bounds)
        joined = [np.concatenate([a, b.conj()], -1) for a, b in zip(own, mirrored, strict=True)]
        pairs = Eigenpairs(*joined)._replace(doubtful=joined[2].astype(bool))
        kth_merit = np.sort(selection.merit(pairs.eigenvalues))[-k]
        if kth_merit * abs(values[-1] - sigma) >= 1:
            return found._replace(pairs=pairs)
