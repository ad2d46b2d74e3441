"""From what a search on the expectation-value circuit has found to the fields of a Result."""

from typing import Any, NamedTuple

import numpy as np

from pl_gev._answers.measured import Eigenpairs, measured_loss
from pl_gev._answers.trained_columns import VECTORS, TrainedColumns
from pl_gev._base.arrays import dagger
from pl_gev._problems import pauli_algebra as pauli
from pl_gev._problems.criteria import best_triangle, gram_matrix, squared_residuals
from pl_gev._problems.pauli_pencil import PauliPencil
from pl_gev._problems.stage import PauliStage
from pl_gev._problems.targets import Target

# An eigenvalue that is known to within this share of the operator's length may be a true zero.
_ZERO = 1e-3


class Measured(NamedTuple):
    """Trained columns, and all that was measured of them."""

    params: np.ndarray
    #: Their ``residual_moments``, followed by noisy copies.
    draws: np.ndarray
    pairs: Eigenpairs
    #: The angles of the left columns, and whether those are to be conjugated.
    left_params: np.ndarray
    conjugate: bool = False


def doubtful(pencil: PauliPencil, pairs: Eigenpairs) -> np.ndarray:
    sizes = np.abs(pencil.in_user_units(pairs.values)) / pencil.unit
    return pairs.ill_conditioned | ~(pairs.bounds <= np.maximum(sizes / 2, _ZERO))


def measured_answer(
    found: Measured, pencil: PauliPencil, stage: PauliStage, target: Target
) -> dict[str, Any]:
    """``stage`` has the user's own Pauli sums. The eigenvalues come best first."""
    pairs, moments, k = found.pairs, found.draws[0], len(found.pairs.values)
    values = pencil.in_user_units(pairs.values)
    order = target.ranking(values)
    # Eigenvectors in the new order span the nested subspaces of the reordered Schur form.
    schur = np.eye(k) if np.array_equal(order, range(k)) else np.linalg.qr(pairs.right[:, order]).Q
    turned = dagger(schur) @ moments @ schur
    triangle = best_triangle(turned, pairs.values[order])
    if pencil.is_hermitian and len(pencil.sums) == 1:
        triangle = np.diag(triangle.diagonal())
    error = np.sqrt(abs(squared_residuals(turned, np.eye(k), triangle).sum()))
    length, b_length = pencil.lengths
    S = b_length * dagger(np.linalg.cholesky(gram_matrix(turned))) + 0j
    T = S @ (pencil.unit * np.triu(triangle, 1) + np.diag(values[order]))
    root_rows, lengths = np.sqrt(2) ** pencil.qubits, [*map(pauli.length, stage._pauli_sums or ())]
    columns = TrainedColumns(
        schur,
        pairs.right[:, order],
        None if pairs.left is None else pairs.left[:, order],
        found.left_params,
        found.conjugate,
        two_sided=pairs.left is not None and pairs.left is not pairs.right,
    )
    return {
        **dict.fromkeys(VECTORS),
        "_columns": columns,
        "eigenvalues": values[order],
        "residuals": length * pairs.residuals[order],
        "error_bounds": pencil.unit * pairs.bounds[order],
        "doubtful": doubtful(pencil, pairs)[order],
        "T": T,
        "S": S,
        "stages": (stage.at(found.params),),
        "loss": k * measured_loss(found.draws)[0] * (length / stage.scale) ** 2,
        "backward_error": float(length * error / (root_rows * (lengths[0] or 1.0))),
    }
