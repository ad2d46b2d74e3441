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
from pl_gev._problems.pauli_pencil import MOST_QUBITS_TO_CHECK
from pl_gev._problems.setup import Setup
from pl_gev._training import ExpvalPlan, MatrixPlan
from pl_gev._training.plan import Plan

_REMEDIES = {
    "max_iterations": "The iteration limit was reached: raise max_iterations, or loosen tol.",
    "max_shots": "The shot budget ran out: raise max_shots, or loosen tol.",
    "max_circuits": "The limit on circuits was reached: raise max_circuits, or loosen tol.",
    "max_jobs": "The limit on jobs was reached: raise max_jobs, or loosen tol.",
    "stopped": "The callback stopped the run.",
}


def failure(result: Result, factors: Factors | None, plan: Plan) -> ConvergenceError:
    """``factors`` are None on the expectation-value circuit."""
    remedy = _REMEDIES.get(result.status) or f"Every attempt stalled: {_for_stall(result, plan)}."
    if factors and isinstance(plan, MatrixPlan) and plan.is_accurate(factors):
        cause, offer = "it found eigenvalues, but had not finished searching for nearer ones", ""
    else:
        cause, offer = _shortfall(result, factors, plan), _atol_that_is_met(result)
    return ConvergenceError(
        f"The run did not converge: {cause}. {remedy}{offer} The best result is in this error's "
        "`result`; throw=False returns it instead.",
        result,
    )


def _shortfall(result: Result, factors: Factors | None, plan: Plan) -> str:
    assert result.residuals is not None
    if plan.request.atol is not None:
        return f"a residual is {result.residuals.max():.2e}, above atol={plan.request.atol:g}"
    if isinstance(plan, ExpvalPlan):
        loss = _measured_loss(result, plan)
    else:
        loss = factors.worst_block_loss  # type: ignore[union-attr]
    return f"the loss is {loss:.2e}, above the tolerance {plan.budget.acceptable:.2e}"


def _measured_loss(result: Result, plan: ExpvalPlan) -> float:
    assert result.residuals is not None
    return float(np.mean((result.residuals / plan.pencil.lengths[0]) ** 2))


def _atol_that_is_met(result: Result) -> str:
    assert result.residuals is not None
    residual, bound = result.residuals.max(), result.error_bounds.max()
    if not 0 < residual < np.inf:
        return ""
    step = 10 ** np.floor(np.log10(residual) - 1)
    quality = "but its error has no bound yet"
    if bound < np.inf:
        quality = f"and each eigenvalue is within {bound:.1e} of a true one"
    return f" It would have met atol={step * np.ceil(1.1 * residual / step):.2g}, {quality}."


def warn_of_a_miss(result: Result, plan: Plan) -> None:
    """For a result that is returned although it is not known to be complete."""
    if result.complete or result._complete_in_sector or result.target is None:
        return
    wanted = f"the eigenvalues {wanted_in_words(result.target)}"
    if result.complete is False:
        warn(f"One of {wanted} was missed: {_why_missed(result, plan)}.", IncompleteWarning)
    elif result.converged:
        warn(
            f"It is not known whether these are {wanted}: {_why_unknown(plan)}.", IncompleteWarning
        )


def _why_unknown(plan: Plan) -> str:
    if isinstance(plan, ExpvalPlan) and plan.pencil.qubits > MOST_QUBITS_TO_CHECK:
        return (
            f"the check needs the matrix, which is formed only up to {MOST_QUBITS_TO_CHECK} qubits"
        )
    if isinstance(plan, MatrixPlan) and plan.scaled.singular:
        return "a singular pencil does not determine them"
    return "the error bounds leave their order open, or infinite eigenvalues hide it"


def _why_missed(result: Result, plan: Plan) -> str:
    if not result.converged:
        return f"the run ended first ({result.status})"
    if plan.budget.sampled:
        return (
            "with shots only measured values steer, so the search cannot go on. Raise k or "
            "max_shots, or try another seed"
        )
    ansatz = Setup.of(plan.outline[0]).ansatz
    if getattr(ansatz, "states", None):
        return "it lies in the sector of the states, but no start led the ansatz there"
    if isinstance(ansatz, Recorded):
        return (
            "no start led the ansatz there. If it keeps a symmetry, such as the number of "
            "particles, the better eigenvalue may lie in a sector that it cannot reach. To choose "
            "a sector, pass states"
        )
    return 'no start led the circuit there. Raise restarts, or use strategy="deflation"'


def _for_measured_stall(result: Result, plan: ExpvalPlan) -> str:
    is_noisy = plan.noisy or plan.budget.sampled
    if not is_noisy and _measured_loss(result, plan) <= plan.rounding_level:
        return (
            "rounding hides any smaller residual, since expectation values give only its square. "
            'Loosen atol or tol, or use circuit="direct"'
        )
    return "the noise of the device or of the shots holds the loss up, or " * is_noisy + (
        "the ansatz cannot come nearer to the eigenvectors. Give it more layers or more "
        "general gates, or say with atol what is enough"
    )


def _for_stall(result: Result, plan: Plan) -> str:
    """The remedies that apply to this run, the likeliest first."""
    if isinstance(plan, ExpvalPlan):
        return _for_measured_stall(result, plan)
    request, first = plan.request, plan.outline[0]
    assert isinstance(plan, MatrixPlan)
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


def warn_of_doubts(result: Result, factors: Factors | None, plan: Plan) -> None:
    """All that a caller of solve() should hear."""
    if isinstance(plan, ExpvalPlan):
        return _warn_of_measured_doubts(result, plan)
    assert factors
    assert isinstance(plan, MatrixPlan)
    scaled = plan.scaled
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


def _warn_of_measured_doubts(result: Result, plan: ExpvalPlan) -> None:
    if not result.doubtful.any():
        return
    cause = "ill-conditioned, or too small for the accuracy that was reached"
    if not (plan.search.has_spare_wire or plan.pencil.is_hermitian):
        cause = "without an error bound, since that needs a device with one more wire"
    _warn_of_eigenvalues(result.doubtful, result.error_bounds, cause)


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
    _warn_of_eigenvalues(doubtful, bounds, cause, hint)


def _warn_of_eigenvalues(
    doubtful: np.ndarray, bounds: np.ndarray, cause: str, hint: str = ""
) -> None:
    warn(
        f"{doubtful.sum()} of {len(doubtful)} eigenvalues are {cause}, and may be off by up to "
        f"{bounds[doubtful].max():.1e}. The `error_bounds` and `doubtful` that solve() returns say "
        f"which.{hint}",
        IllConditionedWarning,
    )
