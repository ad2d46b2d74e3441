"""Warning of a run that will be long, or billed without a budget."""

from pl_gev._ansatz.layered import MOST_QUBITS_BY_DEFAULT
from pl_gev._base.cost import Cost
from pl_gev._base.errors import SlowRunWarning, warn
from pl_gev._devices.abilities import is_model
from pl_gev._forecast.cost_model import predict_cost
from pl_gev._forecast.estimate import cost_in_words, duration_in_words, estimate_for, qpu_seconds
from pl_gev._loss_circuits import make_circuit
from pl_gev._training import make_plan
from pl_gev._training.plan import Plan

_SLOW_SECONDS, _NOTICEABLE_SECONDS = 600, 20


def warn_if_slow(plan: Plan) -> None:
    """Warn once: of a bill without a budget, a long run, or the price of the default circuit."""
    cost = predict_cost(plan)
    message = " ".join(filter(None, [_long_or_billed(plan, cost), _price_of_default(plan, cost)]))
    if message:
        warn(message, SlowRunWarning)


def warn_if_long(plan: Plan, advice: str) -> None:
    """For a function that has none of solve()'s choices to offer."""
    if (seconds := predict_cost(plan).seconds) > _SLOW_SECONDS:
        warn(f"This may take about {duration_in_words(seconds)}.{advice}", SlowRunWarning)


def _long_or_billed(plan: Plan, cost: Cost) -> str:
    request, local = plan.request, plan.largest.backend.abilities.local
    if local and cost.seconds <= _SLOW_SECONDS:
        return ""
    advice = _faster(plan)
    advice += "" if request.checkpoint else " Pass checkpoint=PATH to be able to resume."
    if local:
        duration = duration_in_words(cost.seconds)
        return f"This run may take about {duration}, for {cost_in_words(cost)}.{advice}"
    if not (request.max_shots or request.max_jobs or request.max_circuits):
        return (
            "This device is not known to be a local simulator, so its jobs may be billed, and the "
            f"run has no budget. {estimate_for(plan, cost)} Set one with max_shots, max_jobs or "
            f"max_circuits.{advice}"
        )
    is_long = qpu_seconds(cost) > 6 * _SLOW_SECONDS
    return f"This run is long. {estimate_for(plan, cost)}{advice}" if is_long else ""


def _price_of_default(plan: Plan, cost: Cost) -> str:
    """What the direct circuit would save, for a user who did not ask for the paper's."""
    request, paper = plan.request, plan.largest.backend.circuit
    chosen = request.circuit != "auto" or request.controls or request.marking
    if chosen or plan.circuit != "paper" or not cost.circuits:
        return ""
    direct = make_circuit("direct", paper.setup)
    if plan.budget.sampled:
        saving = f"1/{paper.dilution:,.0f} of the shots or less, for the same precision"
    elif cost.seconds > _NOTICEABLE_SECONDS and not is_model(request.device):
        other = {"circuit": "direct", "checkpoint": None, "seed": 0}
        seconds = predict_cost(make_plan(request.replaced(**other))).seconds
        shorter, longer = map(duration_in_words, (max(seconds, 1), cost.seconds))
        saving = f"about {shorter} in place of {longer}"
    else:
        return ""
    return (
        f'The default here is the paper\'s circuit. circuit="direct" has the same loss, and takes '
        f"{direct.width} qubits in place of {paper.width} and {saving}. "
        'With circuit="paper" this is not shown.'
    )


def _faster(plan: Plan) -> str:
    request = plan.request
    unused = {
        'device="model"': plan.largest.backend.abilities.local and not is_model(request.device),
        'circuit="direct"': plan.circuit == "paper",
        'circuit="expval" with k and an ansatz': plan.circuit != "expval"
        and len(plan.wire_order or ()) > MOST_QUBITS_BY_DEFAULT,
        'strategy="deflation"': plan.strategy != "deflation"
        and not (plan.budget.sampled or plan.circuit == "expval"),
        'gradient="auto"': request.gradient != "auto",
        'optimizer="auto"': request.optimizer != "auto",
    }
    choices = ", ".join(choice for choice, applies in unused.items() if applies)
    return choices and f" Faster choices: {choices}."
