"""The paper's QNode: a plain one that measures B and K, and then conditions on B.

p1 is a ratio of probabilities, and a transform may take a QNode's output to be linear in the
state. So each transform that is applied to this QNode comes through :func:`_transformed`.
"""

import copy
import functools
from collections.abc import Callable
from typing import Any

import pennylane as qp
from pennylane.transforms.core import BoundTransform, Transform

from pl_gev._internals.of_pennylane import FISHER_TRANSFORM, set_pipeline
from pl_gev._qnodes.conditioning import Conditioning
from pl_gev._qnodes.guards import angles_only
from pl_gev._qnodes.quotient_rule import DERIVATIVES, by_quotient_rule

# These say something of the state alone, and never look at the measurement.
_OF_THE_STATE = {"metric_tensor", "adjoint_metric_tensor", "quantum_fisher", FISHER_TRANSFORM}
# These run several circuits, and what they do with the outputs holds for any quantity.
_OF_ANY_OUTPUT = {"broadcast_expand", "batch_params", "batch_input", "mitigate_with_zne"}


class ConditionedQNode(qp.QNode):
    """Conditioning is kept last in the pipeline, so other transforms see p1 as the output."""

    _conditioning: Conditioning

    @classmethod
    def of(cls, joint: Any, conditioning: Conditioning) -> "ConditionedQNode":
        adjoint = joint.diff_method == "adjoint"
        return cls._like(_condition(joint, conditioning, adjoint), conditioning)

    @classmethod
    def _like(cls, qnode: Any, conditioning: Conditioning) -> "ConditionedQNode":
        new: Any = cls.__new__(cls)
        vars(new).update(vars(qnode), _conditioning=conditioning)
        return new

    def _joint(self) -> Any:
        """The plain QNode underneath."""
        joint = super().__copy__()
        if joint.compile_pipeline.pop().tape_transform is not _condition.tape_transform:
            raise refusal("A transform put into compile_pipeline by hand")
        return joint

    def __copy__(self) -> "ConditionedQNode":
        return self._like(super().__copy__(), self._conditioning)

    def update(self, **kwargs: Any) -> "ConditionedQNode":
        return self.of(self._joint().update(**kwargs), self._conditioning)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        self._joint()
        return super().__call__(*args, **kwargs)


def refusal(name: str) -> ValueError:
    return ValueError(
        f"{name} cannot be applied to a QNode that post-selects, whose output is a ratio of "
        "probabilities. Apply it to loss.joint_qnode, the plain QNode of those probabilities, or "
        'use circuit="direct" with no block-encoding.'
    )


@qp.transform
def _condition(tape: Any, conditioning: Conditioning, adjoint: bool) -> tuple[Any, Any]:
    return conditioning(tape, adjoint)


@qp.transform
def _keep_data_fixed(tape: Any) -> tuple[Any, Any]:
    return [angles_only(tape)], lambda results: results[0]


@Transform.generic_register(ConditionedQNode)
def _transformed(qnode: ConditionedQNode, transform: Any, *args: Any, **kwargs: Any) -> Any:
    name = getattr(transform.tape_transform, "__name__", transform.pass_name)
    known = name if transform.__module__.startswith("pennylane.") else None
    joint, conditioning = qnode._joint(), qnode._conditioning
    if known in DERIVATIVES or known in _OF_THE_STATE:
        if conditioning.mid_circuit:
            name = "classical_fisher" if name == FISHER_TRANSFORM else name
            raise ValueError(
                f"{name} is wrong through a post-selecting measurement. Make the Loss with "
                'postselection="deferred", or use loss.joint_qnode.'
            )
        if joint.diff_method == "adjoint":  # which would reject their probabilities
            joint = joint.update(diff_method="parameter-shift", device_vjp=False)
        plain = transform(_keep_data_fixed(joint), *args, **kwargs)
        if known in _OF_THE_STATE:
            return plain
        return _with_last(plain, by_quotient_rule(transform, conditioning, refusal))
    if transform.is_informative:
        return transform(joint, *args, **kwargs)
    if transform.is_final_transform and known not in _OF_ANY_OUTPUT:
        raise refusal(name)
    plain = transform(joint, *args, **kwargs)
    if not isinstance(plain, qp.QNode):
        raise refusal(name)
    if known not in _OF_ANY_OUTPUT and transform.tape_transform is not None:
        plain = _with_last(plain, _gates_only(transform.tape_transform))
    return ConditionedQNode.of(plain, conditioning)


def _gates_only(function: Callable[..., Any]) -> Callable[..., Any]:
    """The same transform, if it turns out to give one circuit that measures two bits as before."""

    def measured(tape: Any) -> list[tuple[Any, int, Any]]:
        return [(type(m), len(m.wires), m.obs) for m in tape.measurements]

    @functools.wraps(function)
    def checked(tape: Any, *args: Any, **kwargs: Any) -> Any:
        tapes, post = function(tape, *args, **kwargs)
        if [measured(new) for new in tapes] != [measured(tape)]:
            raise refusal(function.__name__)
        return tapes, post

    return checked


def _with_last(qnode: Any, function: Callable[..., Any]) -> Any:
    """``qnode``, with ``function`` in place of the last transform's own."""
    last = qnode.compile_pipeline[-1]
    transform = Transform(
        function,
        classical_cotransform=last.classical_cotransform,
        final_transform=last.is_final_transform,
    )
    changed = copy.copy(qnode)
    set_pipeline(changed, qnode.compile_pipeline[:-1])
    changed.compile_pipeline.append(BoundTransform(transform, last.args, last.kwargs))
    return changed
