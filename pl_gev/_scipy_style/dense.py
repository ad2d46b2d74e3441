"""Stand-ins for scipy.linalg, run on the model with the most robust settings.

They are deterministic, never overwrite their input and always check that it is finite, so
``overwrite_*``, ``check_finite`` and ``lwork`` are accepted and change nothing.
"""

from typing import Any

import numpy as np

from pl_gev._answers.conjugates import with_conjugate_symmetry
from pl_gev._answers.reordering import reordered, with_real_beta
from pl_gev._answers.result import Result
from pl_gev._base.checks import as_array, check_choice, largest_size
from pl_gev._base.conversions import lazy_matrix, parts_of
from pl_gev._problems.inputs import Inputs
from pl_gev._problems.kinds import kind_of
from pl_gev._problems.operators import as_operator
from pl_gev._scipy_style.second_tries import best_of_tries
from pl_gev._scipy_style.sorting import selector, with_real_values
from pl_gev._scipy_style.stacks import for_each_problem
from pl_gev._solving.diagnosis import warn_of_doubtful
from pl_gev._solving.solve import solve

#: The most robust settings. With no others given, solve() takes deflation and Levenberg-Marquardt.
SETTINGS: dict[str, Any] = {
    "circuit": "direct",
    "device": "model",
    "balance": True,
    "restarts": 10,
    "seed": 0,
}
# Balancing helps the eigenvalues, but may cost the factors some of their backward accuracy.
_UNBALANCED: dict[str, Any] = {**SETTINGS, "balance": False}


def solved(a: Any, b: Any = None, **changes: Any) -> Result:
    """The Result for one matrix or pencil whose eigenvalues and vectors ``eig`` returns."""
    matrices = Inputs(a, b).stack()
    result, _, scaled = best_of_tries(matrices, SETTINGS | changes)
    warn_of_doubtful(result.doubtful, result.error_bounds, scaled)
    if not matrices.imag.any():
        result = with_conjugate_symmetry(result, kind_of(len(matrices)).as_pencil(matrices))
    return with_real_beta(result)


def eig(
    a: Any,
    b: Any = None,
    left: bool = False,
    right: bool = True,
    overwrite_a: bool = False,
    overwrite_b: bool = False,
    check_finite: bool = True,
    homogeneous_eigvals: bool = False,
    *,
    wire_order: Any = None,
) -> Any:
    """Solve ``a x = w b x``. Returns ``w``, then the left and right vectors that were asked for.

    With ``homogeneous_eigvals``, ``w`` has the two rows alpha and beta. For real input, real
    eigenvalues come out real and the others in conjugate pairs. ``a`` and ``b`` may be stacks of
    matrices, or PennyLane operators, whose ``wire_order`` is as for :class:`Problem`.

    >>> a = np.array([[1, 2], [3, 4]])
    >>> w, x = eig(a)
    >>> np.allclose(a @ x, x * w)
    True
    """
    names = ["left_eigenvectors"] * bool(left) + ["eigenvectors"] * bool(right)

    def eigenpairs(matrices: np.ndarray) -> list[np.ndarray]:
        result = solved(*matrices)
        values = _homogeneous(result) if homogeneous_eigvals else result.eigenvalues
        return [values, *(getattr(result, name) for name in names)]

    def blanks(size: int) -> list[np.ndarray]:
        values = np.zeros((2, size) if homogeneous_eigvals else size, dtype=complex)
        return [values, *np.zeros((len(names), size, size), dtype=complex)]

    values, *vectors = for_each_problem(a, b, wire_order, eigenpairs, blanks)
    return (values, *vectors) if vectors else values


def eigvals(
    a: Any,
    b: Any = None,
    overwrite_a: bool = False,
    check_finite: bool = True,
    homogeneous_eigvals: bool = False,
    *,
    overwrite_b: bool = False,
    wire_order: Any = None,
) -> np.ndarray:
    """The eigenvalues: those ``w`` for which ``det(a - w b) = 0``.

    Positions are those of SciPy up to 1.17; ``overwrite_b``, new in 1.18, is a keyword.

    >>> np.allclose(np.sort(eigvals([[2, 1], [1, 2]]).real), [1, 3])
    True
    """
    return eig(a, b, right=False, homogeneous_eigvals=homogeneous_eigvals, wire_order=wire_order)


def schur(
    a: Any,
    output: str = "complex",
    lwork: int | None = None,
    overwrite_a: bool = False,
    sort: Any = None,
    check_finite: bool = True,
    *,
    wire_order: Any = None,
) -> tuple[Any, ...]:
    """The Schur decomposition ``a = Z T Z†``, as the complex triangular T and the unitary Z.

    ``sort`` is "lhp", "rhp", "iuc", "ouc" or a function of one eigenvalue. The eigenvalues that it
    selects come first, and their number is returned too.

    >>> T, Z = schur([[0, 1], [-1, 0]])
    >>> np.allclose(Z @ T @ Z.conj().T, [[0, 1], [-1, 0]])
    True
    """
    return _factors(a, None, output, sort, wire_order)


def qz(
    a: Any = None,
    b: Any = None,
    output: str = "complex",
    lwork: int | None = None,
    sort: Any = None,
    overwrite_a: bool = False,
    overwrite_b: bool = False,
    check_finite: bool = True,
    *,
    A: Any = None,
    B: Any = None,
    wire_order: Any = None,
) -> tuple[Any, ...]:
    """The decomposition ``a = Q T Z†`` and ``b = Q S Z†``, as the complex T, S, Q and Z.

    The diagonal of S is real and not negative. ``A`` and ``B`` are SciPy's names for ``a`` and
    ``b``. ``sort`` is as for :func:`schur`, or a function of alpha and beta.

    >>> T, S, Q, Z = qz([[1, 2], [3, 4]], [[0, 1], [1, 1]])
    >>> np.allclose(Q @ S @ Z.conj().T, [[0, 1], [1, 1]])
    True
    """
    a, b = _one_of("a", a, A), _one_of("b", b, B)
    return _factors(a, b, output, sort, wire_order)


def _one_of(name: str, ours: Any, scipys: Any) -> Any:
    if ours is None and scipys is None:
        raise ValueError(f"qz needs two matrices, but {name} is None; for one matrix use schur.")
    if ours is not None and scipys is not None:
        raise ValueError(
            f"qz got both {name} and {name.upper()}, which are one argument; give one."
        )
    return scipys if ours is None else ours


def _homogeneous(result: Result) -> np.ndarray:
    """Alpha and beta, whose quotients are the eigenvalues to the last bit."""
    values, alpha, beta = result.eigenvalues, result.alpha, result.beta
    in_range = np.isfinite(values) & (values != 0)
    # Division undoes a product only for some last digits of beta, so its neighbours are tried too.
    wanted, betas = values[in_range], beta[in_range] * (1 + 2.0**-52 * np.arange(64)[:, None])
    with np.errstate(all="ignore"):
        fitting = (wanted * betas / betas == wanted).argmax(axis=0)
    beta[in_range] = betas[fitting, range(len(wanted))]
    alpha[in_range] = wanted * beta[in_range]
    return np.stack([alpha, beta])


def _factors(a: Any, b: Any, output: str, sort: Any, wire_order: Any) -> tuple[Any, ...]:
    """What schur or qz returns."""
    check_choice("output", output, ("complex", "c", "real", "r"))
    # SciPy ignores output="real" for complex input, so that much can be honoured.
    if output.startswith("r") and not any(is_complex(matrix) for matrix in (a, b)):
        raise ValueError(
            f"output={output!r} is not supported: the circuits find complex triangular factors, "
            'never real ones with 2 x 2 blocks. Use output="complex".'
        )
    select = None if sort is None else selector(sort, pencil=b is not None)
    names = "TZ" if b is None else "TSQZ"

    def factorize(matrices: np.ndarray) -> list[Any]:
        result, count = with_real_beta(solve(*matrices, **_UNBALANCED)), 0
        if select:
            chosen = select(result if matrices.imag.any() else with_real_values(result))
            result = with_real_beta(reordered(result, np.argsort(~chosen, kind="stable")))
            count = chosen.sum()
        return [*(getattr(result, name) for name in names), count]

    def blanks(size: int) -> list[np.ndarray]:
        return [*np.zeros((len(names), size, size), dtype=complex), np.array(0)]

    *factors, counts = for_each_problem(a, b, wire_order, factorize, blanks)
    return (*factors, counts if counts.ndim else int(counts)) if select else tuple(factors)


def is_complex(matrix: Any) -> bool:
    """By its type of number, as in SciPy. An operator counts as complex, whatever its entries."""
    if matrix is None:
        return False
    if as_operator("A", matrix):
        return True
    if lazy_matrix(matrix) and not isinstance(getattr(matrix, "dtype", None), np.dtype):
        matrix = as_array("A", matrix, largest_size())
    if hasattr(matrix, "__array__") and not hasattr(matrix, "dtype"):  # a table, as pandas has
        matrix = np.asarray(matrix)
    types = (str(getattr(part, "dtype", type(part))) for part in parts_of(matrix))
    return any("complex" in name or "mpc" in name for name in types)
