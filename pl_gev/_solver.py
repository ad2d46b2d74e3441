"""solve(): from matrices to a Result."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from pl_gev import _advice
from pl_gev._checkpoint import Checkpoint
from pl_gev._checks import check_seed
from pl_gev._cost import Cost
from pl_gev._design import Design
from pl_gev._factors import Factors, Scaled
from pl_gev._plan import Plan, Request
from pl_gev._problem import stack_matrices
from pl_gev._result import Result
from pl_gev._storage import PathLike
from pl_gev._training import Trainer


@dataclass(frozen=True)
class Step:
    """What a callback is told at each start and after each iteration."""

    #: Iterations of the whole run so far.
    iteration: int
    #: How many stages were trained before this one; always 0 for the joint strategy.
    stage: int
    #: This stage's angles, and the loss that the optimizer saw (a running mean with shot-newton).
    params: np.ndarray
    loss: float
    cost: Cost
    _estimate: Callable[[], np.ndarray] = field(repr=False)

    @property
    def eigenvalues(self) -> np.ndarray:
        """The eigenvalues as these angles give them. Computed classically, on request."""
        return self._estimate()


def solve(
    A: Any,
    B: Any = None,
    *,
    circuit: str = "paper",
    device: Any = "lightning.qubit",
    gradient: Any = "auto",
    optimizer: Any = "auto",
    strategy: str = "auto",
    layers: int | None = None,
    init: Any = None,
    shots: int | None = None,
    max_shots: int | None = None,
    tol: float | None = None,
    max_iterations: int | None = None,
    restarts: int = 5,
    sigma: float | None = None,
    balance: bool = False,
    controls: str = "native",
    marking: str = "paper",
    checkpoint: PathLike | None = None,
    seed: Any = None,
    callback: Callable[[Step], Any] | None = None,
    progress: bool = False,
    throw: bool = True,
) -> Result:
    """Find unitary Q and Z with ``Q† A Z = T`` and ``Q† B Z = S`` triangular, by training circuits.

    The eigenvalues are ``T[k, k] / S[k, k]``. Without B, Z is Q.

    Args:
        circuit, device, gradient, controls, marking: as for :class:`Loss`.
        optimizer: "paper", "bfgs", "quasi-newton", "levenberg-marquardt", "shot-newton",
            "shot-adaptive", "auto", or a PennyLane optimizer object.
        strategy: "joint" (the paper's single loss), "deflation" (column by column) or "auto".
        layers: the joint ansatz's M; by default enough for the size.
        init: "random" (the default), "zeros", angles like ``result.params``, or a Result.
        shots: shots for each circuit. The two shot optimizers start there and add more.
        max_shots: a hard limit on the shots of the whole run. Giving it turns sampling on.
        tol: the loss to reach; by default as low as the optimizer and device can go.
        max_iterations: a limit for the whole run, over all stages and restarts.
        restarts: how often a stalled stage may begin again from random angles.
        sigma: round every angle to a multiple of this, as the paper's σ does.
        balance: even out rows and columns first, which badly scaled matrices need.
        checkpoint: a file to write after every iteration, and to resume from if it exists.
        seed: seeds the starts, SPSA, and the shots of a device given by name.
        callback: called with a :class:`Step`; returning True stops the run.
        progress: show a progress bar on stderr.
        throw: if False, return a result that did not converge rather than raise.

    Raises:
        ConvergenceError: the loss did not reach the tolerance. It carries the best result.
        ValueError: bad input, or a run that cannot fit in memory.

    >>> import numpy as np
    >>> A = np.array([[0, 1], [-1, 0]])
    >>> result = solve(A, seed=0)
    >>> np.allclose(result.Q.conj().T @ A @ result.Z, result.T)
    True
    >>> np.allclose(np.sort(result.eigenvalues.imag), [-1, 1])
    True
    """
    given, rng = stack_matrices(A, B), check_seed(seed)
    if callback is not None and not callable(callback):
        raise ValueError(f"callback must be a function that takes a Step; got {callback!r}.")
    request = Request(
        design=Design(circuit, controls, marking),
        device=device,
        gradient=gradient,
        optimizer=optimizer,
        strategy=strategy,
        layers=layers,
        init=init,
        shots=shots,
        max_shots=max_shots,
        tol=tol,
        max_iterations=max_iterations,
        restarts=restarts,
        sigma=sigma,
    )
    # On matrices this small, BLAS threads spend longer waiting for one another than working.
    with _thread_pools().limit(limits=1, user_api="blas"):
        scaled = Scaled(given, balance)
        plan = Plan(request, scaled.working, rng)
        store = None
        if checkpoint is not None:
            store = Checkpoint(checkpoint, given, plan.settings | {"balance": bool(balance)})
        _advice.warn_if_singular(scaled)
        trainer = Trainer(plan, rng, store)
        with tqdm(disable=not progress, unit=" steps", initial=trainer.state.iterations) as bar:
            found = trainer.run(partial(_observe, scaled, plan, trainer, bar, callback))
        factors = Factors(scaled, found)
        converged = bool(factors.worst_block_loss <= plan.acceptable)
        records = trainer.state.stages
        rescued = plan.fallback if any(r.fallback or r.attempt for r in records) else None
        result = Result(
            **factors.answer(),
            history=np.array(trainer.state.history or [factors.loss]),
            converged=converged,
            status="converged" if converged else trainer.shortfall,
            iterations=trainer.state.iterations,
            restarts=sum(min(record.attempt, request.restarts) for record in records),
            cost=trainer.cost,
            stages=tuple(map(scaled.in_user_units, found.stages)),
            circuit=circuit,
            strategy=plan.strategy,
            optimizer=plan.optimizer.name + (f"+{rescued.name}" if rescued else ""),
            gradient=plan.gradient,
        )
    if converged:
        _advice.warn_of_doubts(result, factors, scaled)
    elif throw:
        raise _advice.failure(result, factors, scaled, plan)
    return result


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def _observe(
    scaled: Scaled,
    plan: Plan,
    trainer: Trainer,
    bar: Any,
    callback: Callable[[Step], Any] | None,
    stage: int,
    params: np.ndarray,
    loss: float,
) -> bool:
    iteration = trainer.state.iterations
    if not bar.disable:
        bar.set_postfix_str(f"stage {stage + 1}/{len(plan.starts)}, loss {loss:.1e}", refresh=False)
        bar.update(iteration - bar.n)
    if callback is None:
        return False
    trained = [*(record.params for record in trainer.state.stages[:stage]), params]

    def estimate() -> np.ndarray:
        angles = iter(trained)
        found = plan.triangularize(lambda job: next(angles, job.stage.params))
        return Factors(scaled, found).eigenvalues

    answer = callback(Step(iteration, stage, params.copy(), loss, trainer.cost, estimate))
    return isinstance(answer, bool | np.bool_) and bool(answer)
