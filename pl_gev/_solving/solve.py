"""solve(): from matrices to a Result; and estimate(), for what that would take."""

from collections.abc import Callable
from functools import cache
from inspect import signature
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from pl_gev._answers.branches import in_order_of
from pl_gev._answers.factors import Factors
from pl_gev._answers.result import Result
from pl_gev._autodiff.bridges import uncompiled
from pl_gev._base.storage import PathLike
from pl_gev._forecast.cost_model import predict_cost
from pl_gev._forecast.estimate import Estimate, estimate_for
from pl_gev._forecast.slow_runs import warn_if_slow
from pl_gev._optimizers import LevenbergMarquardt
from pl_gev._preconditioning.balancing import Scaled
from pl_gev._solving import diagnosis
from pl_gev._training import ExpvalPlan, MatrixPlan, make_plan
from pl_gev._training.plan import Plan
from pl_gev._training.request import Request
from pl_gev._training.run import Run, Step

_THREADS_FROM = 512


class Finished(NamedTuple):
    """A result, with what it was made from."""

    result: Result
    factors: Factors
    scaled: Scaled


@uncompiled
def solve(
    A: Any,
    B: Any = None,
    *,
    k: int | None = None,
    target: complex | str | None = None,
    ansatz: Any = None,
    states: Any = None,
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
    atol: float | None = None,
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
    """Find the eigenvalues of a matrix, a pencil or an operator, by training circuits.

    The circuits learn unitary Q and Z for which ``Q† A Z = T`` and ``Q† B Z = S`` are triangular.
    The eigenvalues are then ``T[k, k] / S[k, k]``. Without B, Z is Q.

    The problem:
        A: a square matrix, dense or sparse, a PennyLane operator, a quantum function, a tape or a
            :class:`BlockEncoding`.
        B: the same, for the problem ``A x = λ B x``.
        wire_order: for operators, the wire of each bit of an index, the most significant first.
            By default their wires are sorted.
        balance: even out rows and columns first, which badly scaled matrices need. By default,
            deflation does so when the matrices need it.

    Which eigenvalues:
        k: find this many, nearest to ``target`` first. Q and Z then have k columns.
            ``result.complete`` says whether it is certain that no better one was missed.
        target: a number, inf for the largest magnitude, or "lowest" (the default with ``k``) or
            "highest" for the real part. By itself it sets ``k`` to 1.
        states: the basis states on which the ansatz acts, one list of bits for each eigenvalue.
            With an ansatz that keeps a symmetry, they choose its sector. They set ``k``.

    The circuit:
        circuit: "paper", "direct", or for k eigenvalues of Pauli sums "expval", which forms no
            matrix. "auto" takes that one with an ansatz from 8 qubits on. Otherwise it takes the
            direct one for operators, with ``k`` or an ansatz, and above 8 x 8, unless ``controls``
            or ``marking`` is given.
        strategy: "joint" (the paper's single loss), "deflation" (column by column) or "auto".
        ansatz: an :class:`Ansatz`, or a template class, to train with the joint strategy.
        layers: the layers of the joint ansatz or of the template; by default enough for the size.
        controls: in the paper's circuit, W2 with "native" controlled rotations or in the paper's
            "half-angle" form.
        marking: in the paper's circuit, W5 in the "paper" form or as a "comparator".
        sigma: round every angle to a multiple of this, as the paper's σ does. SciPy's
            ``sigma`` is ``target`` here.

    The device:
        device: a PennyLane device, the name of one, or "model", which computes the circuit's
            output from a formula.
        shots: shots for each circuit. The two shot optimizers start there and add more.
        mitigate: correct for the device's noise: "readout" (or True) for misread bits, "zne"
            for gate noise by zero-noise extrapolation, or "readout+zne".
        retries: how often a request or a job is tried again after a temporary failure.

    Training:
        gradient: the name of a rule, one from :mod:`pl_gev.gradients`, a function of your own, or
            "auto".
        optimizer: "paper", "bfgs", "quasi-newton", "levenberg-marquardt", "shot-newton",
            "shot-adaptive", "auto", or a PennyLane optimizer object. On a simulator without shots,
            "auto" may use Levenberg-Marquardt, which reads amplitudes. Name another to forbid that.
        init: "random" (the default), "zeros", angles like ``result.params``, or a Result. With
            ``k`` and an ansatz, random angles are small at first and grow with each restart.
            Without ``k``, each eigenvalue keeps the place that it had in a Result.
        restarts: how often a stalled stage may begin again from random angles.
        seed: seeds the starts, SPSA, and the shots of a device given by name.

    When to stop:
        tol: the loss to reach; by default as low as the optimizer and device can go.
        atol: the run has converged once every residual is below this, in the units of A.
            Given ``tol`` too, either is enough.
        max_iterations: a limit for the whole run, over all stages and restarts; by default
            10,000 to 100,000, by the optimizer.
        max_shots: a hard limit on the shots of the whole run. Giving it turns sampling on.
        max_circuits: a hard limit on its circuits.
        max_jobs: a hard limit on its submissions to the device.
        throw: if False, return a result that did not converge rather than raise.

    Following the run:
        checkpoint: a file to write as the run goes, and to resume from if it exists.
        callback: called with a :class:`Step` after each iteration; returning True stops the run.
        progress: show a progress bar on stderr. By default one appears on a terminal or in a
            notebook once the run has taken a few seconds.

    Returns:
        A :class:`Result`.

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
    plan = _plan(Request(**locals()))
    warn_if_slow(plan)
    if isinstance(plan, ExpvalPlan):
        with _thread_pools().limit(limits=1, user_api="blas"):
            answer, converged, run = plan.train()
        result, factors = _result(plan, run, answer, converged, plan.search.attempts - 1), None
    else:
        diagnosis.warn_if_singular(plan.scaled)
        result, factors, _ = execute(plan)
        if isinstance(init, Result) and plan.request.k is None:
            result = in_order_of(init, result)
    if result.converged:
        diagnosis.warn_of_doubts(result, factors, plan)
    elif throw:
        raise diagnosis.failure(result, factors, plan)
    diagnosis.warn_of_a_miss(result, plan)
    return result


def estimate(A: Any, B: Any = None, **options: Any) -> Estimate:
    """The jobs, circuits, shots and QPU time of ``solve(A, B, **options)``. No circuit is run.

    The figures are those of a random problem of this size, and never exceed the limits in
    ``options``. With a ``checkpoint``, they are what is still to come.

    Raises:
        ValueError: for any argument that :func:`solve` would refuse.

    >>> A, B = [[1, 2], [3, 4]], [[2, 1j], [1, 3]]
    >>> cost = estimate(A, B, circuit="direct", device="model", max_shots=100_000)
    >>> cost.jobs < 20, cost.shots <= 100_000
    (True, True)
    """
    plan = plan_for(A, B, **options)
    return estimate_for(plan, predict_cost(plan))


def plan_for(A: Any, B: Any = None, **options: Any) -> MatrixPlan | ExpvalPlan:
    """What solve() would do with these arguments. It raises as solve() would, and runs nothing."""
    arguments = signature(solve).bind(A, B, **options)
    arguments.apply_defaults()
    return _plan(Request(**arguments.arguments))


def execute(plan: MatrixPlan) -> Finished:
    """Train as planned, and leave it to the caller to judge the result."""
    # On small matrices, BLAS threads spend longer waiting for one another than working.
    threads = 1 if plan.outline[0].size < _THREADS_FROM else None
    with _thread_pools().limit(limits=threads, user_api="blas"):
        factors, run = plan.train()
        restarts = sum(min(stage.attempt, plan.request.restarts) for stage in run.state.stages)
        converged = plan.has_converged(factors, run.halted)
        result = _result(plan, run, dict(factors.answer), converged, restarts)
    return Finished(result, factors, plan.scaled)


def _plan(request: Request) -> MatrixPlan | ExpvalPlan:
    with _thread_pools().limit(limits=1, user_api="blas"):
        return make_plan(request)


def _result(plan: Plan, run: Run, answer: dict[str, Any], converged: bool, restarts: int) -> Result:
    state = run.state
    if not converged and answer["complete"]:  # the columns say too little to vouch for them
        answer["complete"] = None
    optimizer = plan.optimizer.name
    if state.fallback_loss is not None:
        optimizer += f"+{LevenbergMarquardt.name}"
    read_amplitudes: bool | None = bool(state.history) and LevenbergMarquardt.name in optimizer
    if isinstance(plan.request.init, Result):  # whose angles are part of this training
        read_amplitudes = read_amplitudes or plan.request.init.read_amplitudes
    return Result(
        **answer,
        history=np.array(state.history or [answer["loss"]]),
        converged=converged,
        status="converged" if converged else run.shortfall,
        iterations=state.iterations,
        restarts=restarts,
        cost=run.cost,
        circuit=plan.circuit,
        strategy=plan.strategy,
        optimizer=optimizer,
        gradient=plan.gradient,
        wire_order=plan.wire_order,
        target=plan.request.target,
        device=plan.largest.backend.name,
        read_amplitudes=read_amplitudes,
        _fallback_loss=state.fallback_loss,
    )


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
