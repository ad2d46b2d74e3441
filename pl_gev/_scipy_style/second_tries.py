"""Runs for the SciPy-style functions: the best of a few, and messages that speak of no solve()."""

from typing import Any, cast

import numpy as np

from pl_gev._base.checks import MAX_SIZE
from pl_gev._base.errors import ConvergenceError
from pl_gev._forecast.slow_runs import warn_if_long
from pl_gev._preconditioning.grading import is_graded
from pl_gev._solving import diagnosis
from pl_gev._solving.solve import Finished, execute, plan_for
from pl_gev._training import MatrixPlan

# Other starts meet the eigenvalues of a graded matrix in another order.
_CHANGES: list[dict[str, Any]] = [{"balance": False}, {"seed": 1}, {"seed": 2}]


def best_of_tries(matrices: np.ndarray, settings: dict[str, Any]) -> Finished:
    """Solve, and while doubts remain on a badly scaled problem, see if another run has fewer."""
    plan = _plan_for(matrices, settings)
    warn_if_long(plan, " SciPy's own function is far faster.")
    diagnosis.warn_if_singular(plan.scaled)
    best = execute(plan)
    may_gain = _falls_short(best) and not plan.scaled.singular and matrices.shape[-1] <= MAX_SIZE
    if may_gain and (is_graded(matrices) or plan.scaled.is_badly_scaled):
        for change in _CHANGES:
            other = execute(_plan_for(matrices, settings | change))
            if _shortfall(other) + 1 < _shortfall(best):
                best = other
            if not _falls_short(best):
                break
    if not best.result.converged:
        raise ConvergenceError(
            f"Training did not converge ({best.result.status}): its backward error is "
            f"{best.result.backward_error:.1e}. pl_gev.solve has more ways to steer it. The best "
            "result is in this error's `result`.",
            best.result,
        )
    diagnosis.warn_if_out_of_range(best.factors)
    return best


def _plan_for(matrices: np.ndarray, settings: dict[str, Any]) -> MatrixPlan:
    return cast(MatrixPlan, plan_for(*matrices, **settings))


def _falls_short(finished: Finished) -> bool:
    return not finished.result.converged or bool(finished.result.doubtful.any())


def _shortfall(finished: Finished) -> float:
    """How many digits the bounds leave open, of sixteen for each eigenvalue."""
    result = finished.result
    if not result.converged:
        return np.inf
    with np.errstate(all="ignore"):
        relative = np.nan_to_num(result.error_bounds / np.abs(result.eigenvalues), nan=0.0)
    return float(np.log10(1e16 * np.clip(relative, 1e-16, 1)).sum())
