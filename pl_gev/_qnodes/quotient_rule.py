"""PennyLane's gradient transforms for p1: they differentiate the joint probabilities."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import pennylane as qp

from pl_gev._qnodes.conditioning import Conditioning, for_each_shot_count

DERIVATIVES = {"param_shift", "finite_diff", "spsa_grad", "hadamard_grad", "param_shift_hessian"}


def by_quotient_rule(
    transform: Any, conditioning: Conditioning, refusal: Callable[[str], Exception]
) -> Callable[..., Any]:
    """The function of tapes that does for p1 what ``transform`` does for a measurement."""
    function = transform.tape_transform
    second = function.__name__ == "param_shift_hessian"
    # Options that would hand over another quantity than the rule below needs, and their defaults.
    fixed = {"f0": None, "n": 1} | ({"argnum": None} if second else {})
    read = conditioning.read

    def first_order(seen: Any, slopes: Any, shots: int | None) -> Any:
        if isinstance(slopes, tuple | list):
            return tuple(first_order(seen, slope, shots) for slope in slopes)
        (signal, reference), (d_signal, d_reference) = read(seen), read(slopes)
        kept = conditioning.kept(signal, reference, shots)
        return (d_signal * reference - signal * d_reference) / kept**2

    def second_order(seen: Any, bends: Any, slopes: Any, shots: int | None) -> Any:
        if not isinstance(slopes, tuple):  # one trainable gate
            return second_order(seen, ((bends,),), (slopes,), shots)[0][0]
        rates = [sum(read(slope)) / sum(read(seen)) for slope in slopes]
        of_p1 = first_order(seen, slopes, shots)
        return tuple(
            tuple(
                bend - of_p1[i] * rates[j] - of_p1[j] * rates[i]
                for j, bend in enumerate(first_order(seen, row, shots))
            )
            for i, row in enumerate(bends)
        )

    @functools.wraps(function)
    def for_p1(tape: Any, *args: Any, **kwargs: Any) -> Any:
        given = inspect.signature(function).bind(tape, *args, **kwargs).arguments
        for option, default in fixed.items():
            if given.get(option, default) is not default:
                raise refusal(f"{function.__name__} with {option}=")
        own, derivative = function(tape, *args, **kwargs)
        if not tape.trainable_params:
            return own, derivative
        shifted, gradient = qp.gradients.param_shift(tape) if second else ([], None)

        def post(results: Any) -> Any:
            parts = [results[0], derivative(results[1 : 1 + len(own)])]
            if gradient is None:
                return for_each_shot_count(first_order, tape.shots, *parts)
            slopes = gradient(results[1 + len(own) :])
            return for_each_shot_count(second_order, tape.shots, *parts, slopes)

        return [tape, *own, *shifted], post

    return for_p1
