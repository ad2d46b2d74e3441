"""Telling the user what went wrong or is not to be trusted, and what to do about it."""

import numpy as np

from pl_gev._ansatz.layered import default_layers
from pl_gev._ansatz.recorded import Recorded
from pl_gev._answers.display import wanted_in_words
from pl_gev._answers.factors import Factors
from pl_gev._answers.result import Result
from pl_gev._base.errors import (
    ConvergenceError,
    IllConditionedWarning,
    IncompleteWarning,
    SingularPencilWarning,
    warn,
)
from pl_gev._preconditioning.balancing import Scaled
from pl_gev._problems.setup import Setup
from pl_gev._training.plan import Plan

_REMEDIES = {
    "max_iterations": "The iteration limit was reached: raise max_iterations, or loosen tol.",
    "max_shots": "The shot budget ran out: raise max_shots, or loosen tol.",
    "max_circuits": "The limit on circuits was reached: raise max_circuits, or loosen tol.",
    "max_jobs": "The limit on jobs was reached: raise max_jobs, or loosen tol.",
    "stopped": "The callback stopped the run.",
}


def failure(result: Result, factors: Factors, plan: Plan) -> ConvergenceError:
    remedy = _REMEDIES.get(result.status) or f"Every attempt stalled: {_for_stall(plan)}."
    loss, tolerance = factors.worst_block_loss, plan.budget.acceptable
    cause = f"the loss is {loss:.2e}, above the tolerance {tolerance:.2e}"
    if loss <= tolerance:
        cause = "it found eigenvalues, but had not finished searching for nearer ones"
    return ConvergenceError(
        f"The run did not converge: {cause}. {remedy} The best result is in this error's "
        "`result`; throw=False returns it instead.",
        result,
    )


def warn_of_a_miss(result: Result, plan: Plan) -> None:
    """For a result that is returned although it is not known to be complete."""
    wanted = f"the eigenvalues {wanted_in_words(result.target)}"
    if result.complete is None:
        cause = "the error bounds leave their order open, or infinite eigenvalues hide it"
        if plan.scaled.singular:
            cause = "a singular pencil does not determine them"
        message = f"It is not known whether these are {wanted}: {cause}."
    else:
        message = f"One of {wanted} was missed: {_why_missed(result, plan)}."
    warn(message, IncompleteWarning)


def _why_missed(result: Result, plan: Plan) -> str:
    if not result.converged:
        return f"the run ended first ({result.status})"
    if plan.budget.sampled:
        return (
            "with shots only measured values steer, so the search cannot go on. Raise k or "
            "max_shots, or try another seed"
        )
    if isinstance(Setup.of(plan.outline[0]).ansatz, Recorded):
        return (
            "no start led the ansatz there. If it keeps a symmetry, such as the number of "
            "particles, the better eigenvalue may lie in a sector that it cannot reach"
        )
    return 'no start led the circuit there. Raise restarts, or use strategy="deflation"'


def _for_stall(plan: Plan) -> str:
    """The remedies that apply to this run, the likeliest first."""
    request, first = plan.request, plan.outline[0]
    if isinstance(Setup.of(first).ansatz, Recorded):
        return (
            "the ansatz is probably too weak to triangularise this problem. Give it more layers or "
            "more general gates, ask for fewer eigenvalues with k, or leave it out"
        )
    joint, enough_layers = plan.strategy == "joint", default_layers(first.qubits)
    from_zero = isinstance(request.init, str) and request.init == "zeros"
    remedies = {
        'noise probably holds the loss up, so pass mitigate="readout+zne"': plan.noisy
        and not plan.execution.extrapolates,
        f"use layers={enough_layers} or more": joint
        and Setup.of(first).ansatz.layers < enough_layers,
        'leave zero angles for init="random"': from_zero,
        "pass balance=True, as the input is badly scaled": plan.scaled.needs_balancing,
        'use strategy="deflation"': joint,
        'use optimizer="auto"': request.optimizer != "auto",
        "try another seed": True,
    }
    return ", ".join(remedy for remedy, applies in remedies.items() if applies) + ", or loosen tol"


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
