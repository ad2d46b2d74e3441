"""From a circuit that measures B and K, or post-selects on B, to p1."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pennylane as qp


@dataclass(frozen=True, repr=False)
class Conditioning:
    """As a transform's argument, it turns a tape that measures B and K into one that gives p1."""

    #: From their probabilities to signal and reference.
    read: Callable[[Any], tuple[Any, Any]]
    #: Raises if no shot was kept.
    check_survivors: Callable[[Any, int | None], None]
    #: Gives the two as expectation values, for the adjoint method, which rejects probabilities.
    expectations: Callable[[], list[Any]]
    mid_circuit: bool = False

    def __repr__(self) -> str:
        return "B = 1"

    def __call__(self, tape: Any, adjoint: bool) -> tuple[Any, Callable[[Any], Any]]:
        """The tapes to run, and the function that takes their results to p1."""
        if self.mid_circuit and tape.batch_size is not None:  # which post-selection does not take
            tapes, stack = qp.transforms.broadcast_expand(tape)
            runs, reads = zip(*(self(each, adjoint) for each in tapes), strict=True)
            return [run for (run,) in runs], lambda results: stack(
                [read([result]) for read, result in zip(reads, results, strict=True)]
            )
        with qp.QueuingManager.stop_recording():
            measurements, read = self._measurements(tape, adjoint)

        def p1(result: Any, shots: int | None) -> Any:
            signal, reference = read(result)
            return signal / self.kept(signal, reference, shots)

        tape = tape.copy(measurements=measurements, trainable_params=tape.trainable_params)
        return [tape], lambda results: for_each_shot_count(p1, tape.shots, results[0])

    def kept(self, signal: Any, reference: Any, shots: int | None) -> Any:
        """P(B = 1), which must not be zero."""
        kept = signal + reference
        if shots is not None and not qp.math.is_abstract(kept):
            self.check_survivors(qp.math.unwrap([kept])[0], shots)
        return kept

    def _measurements(self, tape: Any, adjoint: bool) -> tuple[list[Any], Callable[[Any], Any]]:
        wires = tape.measurements[0].wires
        if self.mid_circuit and tape.shots:
            # PennyLane's probs fails in several ways when no shot survives; counts is then empty.
            return [qp.counts(wires=wires)], lambda seen: [np.float64(seen.get(b, 0)) for b in "10"]
        if self.mid_circuit:
            return tape.measurements, lambda seen: (seen[1], seen[0])
        if adjoint:
            return self.expectations(), tuple
        return tape.measurements, self.read


def for_each_shot_count(function: Callable[..., Any], shots: Any, *results: Any) -> Any:
    """With a shot vector, each result is a tuple, and so is the answer."""
    if shots.has_partitioned_shots:
        return tuple(function(*each) for each in zip(*results, shots, strict=True))
    return function(*results, shots.total_shots)
