"""Rewriting a template once, in such a way that its angles can still be given later."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pennylane as qp
from pennylane.ops.functions import bind_new_parameters

from pl_gev._devices.batches import Batch, Template
from pl_gev._devices.decomposition import Keep, decomposed, preparation_gates


class Lowered(NamedTuple):
    """A template, each of whose angles is a multiple of one of the original's, plus an offset."""

    template: Template
    sources: np.ndarray
    slopes: np.ndarray
    offsets: np.ndarray

    def angles(self, original: np.ndarray) -> np.ndarray:
        return original[:, self.sources] * self.slopes + self.offsets

    def then(self, step: Callable[[Template], "Lowered"]) -> "Lowered":
        template, sources, slopes, offsets = step(self.template)
        shifted = slopes * self.offsets[sources] + offsets
        return Lowered(template, self.sources[sources], slopes * self.slopes[sources], shifted)


def unchanged(template: Template) -> Lowered:
    slots = len(template.slots)
    return Lowered(template, np.arange(slots), np.ones(slots), np.zeros(slots))


def with_opening(template: Template, replaced: int, gates: Sequence[Any]) -> Lowered:
    """With other gates in place of the first few, none of which is trained."""
    slots = tuple(slot + len(gates) - replaced for slot in template.slots)
    return unchanged(replace(template, gates=(*gates, *template.gates[replaced:]), slots=slots))


def folded(template: Template) -> Lowered:
    """All in gates, with its folds written out. As gates, a preparation is open to noise too."""
    first, folds = template.gates[0], template.folds
    if isinstance(first, qp.StatePrep):
        template = with_opening(template, 1, preparation_gates(first.data[0], first.wires)).template
    if not folds:
        return unchanged(template)
    # Each slot holds its own number, which shows where its angle goes, and with which sign.
    numbered = template.bound(1.0 + np.arange(len(template.slots))[:, None])
    (longer,), _ = qp.noise.fold_global(template.tape(numbered, None), 1 + 2 * folds)
    # A noise model that names a gate would not know it inside an Adjoint.
    gates = [
        gate.base.adjoint() if isinstance(gate, qp.ops.Adjoint) and gate.base.has_adjoint else gate
        for gate in longer.operations
    ]
    written, (numbers,) = Batch.of(gates, template.measured, 1)
    return Lowered(written, np.abs(numbers).astype(int) - 1, np.sign(numbers), 0 * numbers)


def lower(template: Template, keep: Keep) -> Lowered:
    """Decompose into the gates that ``keep`` accepts, which must include RX, RY, RZ and CNOT."""
    source_of = {slot: source for source, slot in enumerate(template.slots)}
    gates: list[Any] = []
    slots, lines = [], []
    for index, gate in enumerate(template.gates):
        if index not in source_of:
            gates += decomposed(gate, keep)
            continue
        for part, slope in _trained(gate, keep):
            if slope:
                slots.append(len(gates))
                lines.append((source_of[index], slope, part.data[0]))
            gates.append(part)
    sources, slopes, offsets = np.reshape(lines, (-1, 3)).T
    lowered = replace(template, gates=tuple(gates), slots=tuple(slots))
    return Lowered(lowered, sources.astype(int), slopes, offsets)


def _trained(gate: Any, keep: Keep) -> list[tuple[Any, float]]:
    """The parts at angle 0, each with the slope of its own angle."""

    def at(angle: float) -> list[Any]:
        return list(decomposed(bind_new_parameters(gate, [angle]), keep))

    if keep(gate):
        return [(bind_new_parameters(gate, [0.0]), 1.0)]
    # PennyLane's decompositions of gates with several controls are not linear in the angle.
    far = -11.0
    tried = at(0.0), at(1.0), at(far)
    shapes = {tuple((part.name, part.wires, len(part.data)) for part in parts) for parts in tried}
    if len(shapes) == 1 and all(part.ndim_params in ((), (0,)) for part in tried[0]):
        zero, one, other = np.array([[sum(part.data) for part in parts] for parts in tried], float)
        if np.allclose(zero + far * (one - zero), other, rtol=0, atol=1e-12):
            return list(zip(tried[0], one - zero, strict=True))
    return list(_pauli_rotations(gate, keep))


def _pauli_rotations(gate: Any, keep: Keep) -> Iterator[tuple[Any, float]]:
    """For every rotation of an ansatz, the Pauli words of its generator commute."""
    generator = qp.matrix(gate.generator(), wire_order=gate.wires)
    for word, weight in qp.pauli_decompose(generator, wire_order=gate.wires, pauli=True).items():
        if word:
            turn = qp.PauliRot(0.0, "".join(word.values()), wires=list(word))
            for part, slope in _trained(turn, keep):
                yield part, -2 * weight.real * slope
