"""Warnings about an answer that converged, but is not to be trusted."""

import numpy as np

from pl_gev._answers.factors import Factors
from pl_gev._answers.result import Result
from pl_gev._base.errors import IllConditionedWarning, SingularPencilWarning, warn
from pl_gev._preconditioning.balancing import Scaled


def warn_if_singular(scaled: Scaled) -> None:
    if scaled.singular:
        warn(
            "The pencil is singular: det(A - zB) = 0 for every z, to within rounding, so its "
            "eigenvalues are not determined, although it has valid triangular forms. Remove the "
            "null space that A and B share, or check how they were assembled.",
            SingularPencilWarning,
        )


def warn_of_doubts(result: Result, factors: Factors, scaled: Scaled) -> None:
    """All that a caller of solve() should hear."""
    warn_if_out_of_range(factors)
    if result.doubtful.any():
        hint = " The input is badly scaled, so try balance=True." * scaled.needs_balancing
        warn_of_doubtful(result.doubtful, result.error_bounds, scaled, hint)
    if np.any(scaled.balancing) and result.backward_error > max(1e-6, 1e3 * np.sqrt(result.loss)):
        warn(
            "Balancing has served the eigenvalues and eigenvectors, but left Q, Z, T and S with a "
            f"backward error of {result.backward_error:.1e}. For those, pass balance=False.",
            IllConditionedWarning,
        )


def warn_if_out_of_range(factors: Factors) -> None:
    if factors.out_of_range:
        warn(
            "Some eigenvalues are beyond the range of floats and show as inf or 0. Rescale A or "
            "B, or use the alpha and beta that solve() returns.",
            IllConditionedWarning,
        )


def warn_of_doubtful(
    doubtful: np.ndarray, bounds: np.ndarray, scaled: Scaled, hint: str = ""
) -> None:
    if not doubtful.any() or scaled.singular:
        return
    cause = "defective or ill-conditioned"
    if scaled.hermitian is not None:
        cause = "ill-conditioned beside their own size, being far smaller than the largest"
    warn(
        f"{doubtful.sum()} of {len(doubtful)} eigenvalues are {cause}, and may be off by up to "
        f"{bounds[doubtful].max():.1e}. The `error_bounds` and `doubtful` that solve() returns say "
        f"which.{hint}",
        IllConditionedWarning,
    )
