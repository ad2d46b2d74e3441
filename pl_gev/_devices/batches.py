"""One circuit at many sets of angles: built once, and bound to its angles when it is sent."""

import hashlib
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pennylane as qp
from pennylane.ops.functions import bind_new_parameters


@dataclass(frozen=True, eq=False)
class Template:
    """Gates, of which those at ``slots`` each take an angle that is given later."""

    gates: tuple[Any, ...]
    slots: tuple[int, ...]
    #: The wires whose probabilities are the result.
    measured: tuple[Hashable, ...]
    #: How often the inverse and the circuit again are appended, to multiply its noise.
    folds: int = 0
    #: Whether its wires are sites, as ``Sender.sites`` names them, which no compiler may move.
    placed: bool = False
    #: If there are any, the result is their exact expectation values, and no probabilities.
    observables: tuple[Any, ...] = ()

    @property
    def outputs(self) -> int:
        """How many numbers one circuit gives."""
        return len(self.observables) or 2 ** len(self.measured)

    def bound(self, angles: np.ndarray) -> list[Any]:
        """The gates with an angle, or an array of them, in each slot."""
        gates = list(self.gates)
        for slot, angle in zip(self.slots, angles, strict=True):
            gates[slot] = bind_new_parameters(gates[slot], [angle])
        return gates

    def each_bound(self, angles: np.ndarray) -> Iterator[list[Any]]:
        """The gates for each row. Shifted rows agree in most angles, and share those gates."""
        gates, previous = list(self.gates), np.full(len(self.slots), np.nan)
        for row in angles:
            for index in np.flatnonzero(row != previous):
                slot = self.slots[index]
                gates[slot] = bind_new_parameters(gates[slot], [float(row[index])])
            previous = row
            yield list(gates)

    def tape(self, gates: Sequence[Any], shots: int | None) -> Any:
        measurements = [*map(qp.expval, self.observables)] or [qp.probs(self.measured)]
        return qp.tape.QuantumScript(gates, measurements, shots=shots, trainable_params=[])

    @cached_property
    def wires(self) -> Any:
        return self.tape(self.gates, None).wires

    @cached_property
    def digest(self) -> bytes:
        found = hashlib.sha256(repr((self.slots, self.measured, self.folds)).encode())
        slots = set(self.slots)
        for index, gate in enumerate(self.gates):
            found.update(f"{gate.name}{gate.wires.labels}".encode())
            for value in () if index in slots else gate.data:
                found.update(np.asarray(value).tobytes())
        for observable in self.observables:
            found.update(repr(observable.pauli_rep).encode())
        return found.digest()


class Batch(NamedTuple):
    template: Template
    #: One row for each circuit, and one column for each slot.
    angles: np.ndarray

    @classmethod
    def of(cls, gates: Sequence[Any], measured: Sequence[Hashable], circuits: int) -> "Batch":
        """From gates that were broadcast over the circuits."""
        slots = tuple(j for j, gate in enumerate(gates) if gate.batch_size is not None)
        angles = np.array([gates[slot].data[0] for slot in slots], dtype=float)
        template = Template(tuple(gates), slots, tuple(measured))
        return cls(template, angles.reshape(len(slots), circuits).T)


def count(batches: Sequence[Batch]) -> int:
    return sum(len(batch.angles) for batch in batches)


def split(batches: Sequence[Batch], size: int) -> list[list[Batch]]:
    """The same circuits in the same order, in groups of ``size``."""
    groups: list[list[Batch]] = []
    room = 0
    for template, angles in batches:
        while len(angles):
            if not room:
                groups.append([])
                room = size
            taken, angles = angles[:room], angles[room:]
            groups[-1].append(Batch(template, taken))
            room -= len(taken)
    return groups


def by_batch(numbers: np.ndarray, batches: Sequence[Batch]) -> list[np.ndarray]:
    """Cut the probabilities of all circuits, end to end, into one table for each batch."""
    widths = [batch.template.outputs for batch in batches]
    ends = np.cumsum([width * len(b.angles) for width, b in zip(widths, batches, strict=True)])
    pieces = np.split(np.asarray(numbers, dtype=float), ends[:-1])
    return [piece.reshape(-1, width) for piece, width in zip(pieces, widths, strict=True)]


def digest(batches: Sequence[Batch], *context: Any) -> str:
    """Equal for the same circuits, in any process."""
    found = hashlib.sha256(repr(context).encode())
    for template, angles in batches:
        found.update(template.digest + repr(angles.shape).encode() + angles.tobytes())
    return found.hexdigest()
