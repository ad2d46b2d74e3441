"""The optimizers, and which one suits a run."""

from typing import Any

from pl_gev._ansatz.recorded import Recorded
from pl_gev._base.checks import check_choice
from pl_gev._base.choices import OPTIMIZERS
from pl_gev._losses.gradient_estimator import Estimator
from pl_gev._optimizers.base import Optimizer
from pl_gev._optimizers.gauss_newton import AdaptiveLevenbergMarquardt, LevenbergMarquardt
from pl_gev._optimizers.paper import PaperDescent
from pl_gev._optimizers.pennylane_adapter import PennyLaneOptimizer
from pl_gev._optimizers.quasi_newton import Bfgs, ThriftyBfgs
from pl_gev._optimizers.shot_adaptive import ShotAdaptive
from pl_gev._optimizers.shot_newton.optimizer import ShotNewton

_BUILT_IN = {
    optimizer.name: optimizer()
    for optimizer in (PaperDescent, Bfgs, ThriftyBfgs, LevenbergMarquardt, ShotAdaptive, ShotNewton)
}


def named_optimizer(optimizer: Any) -> Optimizer | None:
    """The optimizer that the user asked for, or None for "auto"."""
    if hasattr(optimizer, "step_and_cost") and not isinstance(optimizer, type):
        return PennyLaneOptimizer(optimizer)
    if not isinstance(optimizer, str):
        raise ValueError(
            f"optimizer must be one of {', '.join(map(repr, OPTIMIZERS))}, or a PennyLane "
            f"optimizer object such as qp.AdamOptimizer(); got {optimizer!r}."
        )
    return _BUILT_IN.get(check_choice("optimizer", optimizer, OPTIMIZERS))


def choose_optimizers(
    asked: Optimizer | None, estimator: Estimator, any_gradient: bool, on_model: bool
) -> tuple[Optimizer, Optimizer | None]:
    """The optimizer to use, and one to take over if it stalls."""
    backend = estimator.backend
    amplitudes = backend.abilities.amplitudes and backend.shots is None
    if isinstance(asked, LevenbergMarquardt) and not (amplitudes and any_gradient):
        raise ValueError(
            'optimizer="levenberg-marquardt" reads amplitudes and uses no gradient rule, so it '
            'needs gradient="auto", no shots, and the model or a state-vector simulator. '
            'Elsewhere use optimizer="quasi-newton", or "shot-newton" with shots.'
        )
    if isinstance(asked, ShotNewton) and not (backend.shots and any_gradient):
        raise ValueError(
            'optimizer="shot-newton" places its own probes by their shot noise, so it needs shots '
            'and gradient="auto". With a gradient rule use optimizer="shot-adaptive".'
        )
    own_ansatz = isinstance(backend.ansatz, Recorded)
    marquardt = AdaptiveLevenbergMarquardt() if own_ansatz else LevenbergMarquardt()
    if asked is not None:
        return marquardt if isinstance(asked, LevenbergMarquardt) else asked, None
    if backend.shots and any_gradient:
        return ShotNewton(), None
    if backend.shots is not None or estimator.name == "spsa":
        return ShotAdaptive(), None
    fallback = marquardt if amplitudes and any_gradient else None
    if on_model and fallback:
        return fallback, None
    cheap_gradient = estimator.name in backend.abilities.own_gradients
    return (Bfgs() if cheap_gradient else ThriftyBfgs()), fallback
