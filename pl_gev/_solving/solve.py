"""solve(): from matrices to a Result."""

from collections.abc import Callable
from functools import cache
from inspect import signature
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from pl_gev._answers.factors import Factors
from pl_gev._answers.result import Result
from pl_gev._base.storage import PathLike
from pl_gev._problems.balancing import Scaled
from pl_gev._solving import diagnosis, doubts
from pl_gev._solving.forecast import warn_if_slow
from pl_gev._solving.plan import Plan
from pl_gev._solving.request import Request
from pl_gev._solving.run import Run, Step
from pl_gev._solving.traced import refuse_traced
from pl_gev._solving.training import Trainer

_THREADS_FROM = 512


class Finished(NamedTuple):
    """A result, with what it was made from."""

    result: Result
    factors: Factors
    scaled: Scaled


def solve(
    A: Any,
    B: Any = None,
    *,
    k: int | None = None,
    target: complex | str | None = None,
    ansatz: Any = None,
    wire_order: Any = None,
    circuit: str = "auto",
    device: Any = "lightning.qubit",
    gradient: Any = "auto",
    optimizer: Any = "auto",
    strategy: str = "auto",
    layers: int | None = None,
    init: Any = None,
    shots: int | None = None,
    max_shots: int | None = None,
    max_circuits: int | None = None,
    max_jobs: int | None = None,
    mitigate: Any = False,
    retries: int = 2,
    tol: float | None = None,
    max_iterations: int | None = None,
    restarts: int = 5,
    sigma: float | None = None,
    balance: bool | None = None,
    controls: str | None = None,
    marking: str | None = None,
    checkpoint: PathLike | None = None,
    seed: Any = None,
    callback: Callable[[Step], Any] | None = None,
    progress: bool | None = None,
    throw: bool = True,
) -> Result:
    """Find unitary Q and Z with ``Q† A Z = T`` and ``Q† B Z = S`` triangular, by training circuits.

    The eigenvalues are ``T[k, k] / S[k, k]``. Without B, Z is Q.

    Args:
        A: a square matrix, dense or sparse, or a PennyLane operator; and so is B.
        k: find this many eigenvalues, nearest to ``target`` first. Q and Z then have k columns.
            ``result.complete`` says whether it is certain that no better one was missed.
        target: a number, inf for the largest magnitude, or "lowest" (the default with ``k``) or
            "highest" for the real part. By itself it sets ``k`` to 1.
        ansatz: an :class:`Ansatz`, or a template class, to train with the joint strategy.
        wire_order: as for :class:`Problem`.
        circuit: "paper" or "direct". "auto" takes the direct one for operators, with ``k`` or an
            ansatz, and above 8 x 8, unless ``controls`` or ``marking`` is given.
        device, gradient, controls, marking: as for :class:`Loss`.
        optimizer: "paper", "bfgs", "quasi-newton", "levenberg-marquardt", "shot-newton",
            "shot-adaptive", "auto", or a PennyLane optimizer object.
        strategy: "joint" (the paper's single loss), "deflation" (column by column) or "auto".
        layers: the joint ansatz's M, or the template's; by default enough for the size.
        init: "random" (the default), "zeros", angles like ``result.params``, or a Result. With
            ``k`` and an ansatz, random angles are small at first and grow with each restart.
        shots: shots for each circuit. The two shot optimizers start there and add more.
        max_shots: a hard limit on the shots of the whole run. Giving it turns sampling on.
        max_circuits, max_jobs: hard limits on its circuits, and on its submissions to the device.
        mitigate: correct for the device's noise: "readout" (or True) for misread bits, "zne"
            for gate noise by zero-noise extrapolation, or "readout+zne".
        retries: how often a job is sent again after a passing error.
        tol: the loss to reach; by default as low as the optimizer and device can go.
        max_iterations: a limit for the whole run, over all stages and restarts; by default
            10,000 to 100,000, by the optimizer.
        restarts: how often a stalled stage may begin again from random angles.
        sigma: round every angle to a multiple of this, as the paper's σ does. SciPy's
            ``sigma`` is ``target`` here.
        balance: even out rows and columns first, which badly scaled matrices need. By default,
            deflation does so when the matrices need it.
        checkpoint: a file to write after every iteration, and to resume from if it exists.
        seed: seeds the starts, SPSA, and the shots of a device given by name.
        callback: called with a :class:`Step`; returning True stops the run.
        progress: show a progress bar on stderr. By default one appears on a terminal or in a
            notebook once the run has taken a few seconds.
        throw: if False, return a result that did not converge rather than raise.

    Raises:
        ConvergenceError: the loss did not reach the tolerance. It carries the best result.
        ValueError: bad input, or a run that cannot fit in memory.

    Warns:
        IncompleteWarning: with ``k``, a better eigenvalue was missed or may have been.

    >>> import numpy as np
    >>> A = np.array([[0, 1], [-1, 0]])
    >>> result = solve(A, seed=0)
    >>> np.allclose(result.Q.conj().T @ A @ result.Z, result.T)
    True
    >>> np.allclose(np.sort(result.eigenvalues.imag), [-1, 1])
    True
    """
    refuse_traced(A, B)
    plan = _plan(Request(**locals()))
    warn_if_slow(plan)
    doubts.warn_if_singular(plan.scaled)
    result, factors, _ = execute(plan)
    if result.converged:
        doubts.warn_of_doubts(result, factors, plan.scaled)
    elif throw:
        raise diagnosis.failure(result, factors, plan)
    if result.complete is False or (result.complete is None and result.converged):
        diagnosis.warn_of_a_miss(result, plan)
    return result


def plan_for(A: Any, B: Any = None, **options: Any) -> Plan:
    """What solve() would do with these arguments. It raises as solve() would, and runs nothing."""
    arguments = signature(solve).bind(A, B, **options)
    arguments.apply_defaults()
    return _plan(Request(**arguments.arguments))


def execute(plan: Plan) -> Finished:
    """Train as planned, and leave it to the caller to judge the result."""
    # On small matrices, BLAS threads spend longer waiting for one another than working.
    threads = 1 if plan.outline[0].size < _THREADS_FROM else None
    with _thread_pools().limit(limits=threads, user_api="blas"):
        with Run(plan) as run:
            factors = plan.factors(Trainer(run))
        return Finished(_result(run, factors), factors, plan.scaled)


def _plan(request: Request) -> Plan:
    with _thread_pools().limit(limits=1, user_api="blas"):
        return Plan(request)


def _result(run: Run, factors: Factors) -> Result:
    plan, state = run.plan, run.state
    answer, converged = factors.answer(), bool(factors.worst_block_loss <= plan.budget.acceptable)
    if not converged:  # then the columns say too little of the eigenvalues to vouch for them
        answer["complete"] = False if answer["complete"] is False else None
    elif plan.search and factors.none_missed is False:
        could_go_on = plan.search.checks and plan.strategy == "deflation"
        converged = not (run.halted or could_go_on)
    rescuer = plan.fallback if any(s.fallback or s.attempt for s in state.stages) else None
    return Result(
        **answer,
        history=np.array(state.history or [answer["loss"]]),
        converged=converged,
        status="converged" if converged else run.shortfall,
        iterations=state.iterations,
        restarts=sum(min(stage.attempt, plan.request.restarts) for stage in state.stages),
        cost=run.cost,
        circuit=plan.design.circuit,
        strategy=plan.strategy,
        optimizer=plan.optimizer.name + (f"+{rescuer.name}" if rescuer else ""),
        gradient=plan.gradient,
        wire_order=plan.wire_order,
        target=plan.request.target,
    )


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
