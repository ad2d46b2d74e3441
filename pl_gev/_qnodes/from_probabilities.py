"""A plugin's device, taught to measure the direct circuit's observable."""

from typing import Any

import pennylane as qp

from pl_gev._qnodes.marked import Marked


class FromProbabilities(qp.devices.Device):
    """Asks ``device`` for the probabilities of row and column, and sums the marked ones.

    A plugin would send the observable as a dense matrix, and hardware would be asked to rotate
    into its eigenbasis. A transform on the QNode cannot do this job: it would post-process last,
    and so be handed the Jacobian of any gradient transform that the user adds.
    """

    def __init__(self, device: Any) -> None:
        self._wrapped = device

    def __getattr__(self, name: str) -> Any:
        if name == "_wrapped":  # not yet set, in a copy
            raise AttributeError(name)
        return getattr(self._wrapped, name)

    def __repr__(self) -> str:
        return repr(self._wrapped)

    name = property(lambda self: self._wrapped.name)
    wires = property(lambda self: self._wrapped.wires)
    shots = property(lambda self: self._wrapped.shots)
    capabilities = property(lambda self: self._wrapped.capabilities)
    tracker = property(
        lambda self: self._wrapped.tracker,
        lambda self, tracker: setattr(self._wrapped, "tracker", tracker),
    )

    def setup_execution_config(self, config: Any = None, circuit: Any = None) -> Any:
        return self._wrapped.setup_execution_config(config, circuit)

    def preprocess_transforms(self, execution_config: Any = None) -> Any:
        return _sum_marked(order=self.wires) + self._wrapped.preprocess_transforms(execution_config)

    def execute(self, circuits: Any, execution_config: Any = None) -> Any:
        return self._wrapped.execute(circuits, execution_config)


@qp.transform
def _sum_marked(tape: Any, order: Any) -> tuple[list[Any], Any]:
    measurement, *others = tape.measurements
    # A Hadamard test multiplies the observable by one on its own wire.
    factors = getattr(measurement.obs, "operands", [measurement.obs])
    wanted = isinstance(measurement, qp.measurements.ExpectationMP) and not others
    if not (wanted and any(isinstance(factor, Marked) for factor in factors)):
        return [tape], lambda results: results[0]
    # Braket's simulator mixes up the probabilities of wires that are not in the device's order.
    wires = [wire for wire in order or measurement.wires if wire in measurement.wires]
    with qp.QueuingManager.stop_recording():
        lowered = tape.copy(
            operations=[*tape.operations, *measurement.diagonalizing_gates()],
            measurements=[qp.probs(wires)],
        )

    def expectation(results: Any) -> Any:
        values = qp.math.expand_vector(measurement.eigvals().real, measurement.wires, wires)
        if tape.shots.has_partitioned_shots:
            return tuple(qp.math.dot(seen, values) for seen in results[0])
        return qp.math.dot(results[0], values)

    return [lowered], expectation
