"""Quick ways to run a batch on PennyLane's own simulators."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pennylane as qp

from pl_gev._devices.batches import Batch, Template
from pl_gev._devices.decomposition import with_own_amplitudes
from pl_gev._devices.lowering import Lowered, folded, lower, unchanged, with_opening
from pl_gev._devices.sender import Sender
from pl_gev._internals.of_pennylane import set_wire_map, set_wires, wire_map

# Beyond about this many numbers at once, broadcasting is slower than a loop, and takes more memory.
_ENTRIES_PER_CHUNK = 2**16
# A state that is loaded, and not made by gates, is held twice.
_MOST_LOADED_QUBITS = 22


class BroadcastSender(Sender):
    """For default.qubit and default.mixed, which simulate many angle sets in one pass."""

    def _compile(self, template: Template) -> Lowered:
        if isinstance(self.device, qp.devices.DefaultQubit) and not template.folds:
            return _with_opening_loaded(template)
        return super()._compile(template)

    def _tapes(self, batch: Batch, shots: int | None) -> list[Any]:
        return self._chunks(self.prepare(batch.template), batch.angles, shots)

    def _chunks(self, lowered: Lowered, angles: np.ndarray, shots: int | None) -> list[Any]:
        template, angles = lowered.template, lowered.angles(angles)
        base = 2 if isinstance(self.device, qp.devices.DefaultQubit) else 4
        rows = _ENTRIES_PER_CHUNK // max(base ** len(template.wires), (shots or 0) // 16)
        if rows < 2 or len(angles) == 1 or not (template.slots and _broadcasts(self.device)):
            return [template.tape(gates, shots) for gates in template.each_bound(angles)]
        chunks = (angles[start : start + rows] for start in range(0, len(angles), rows))
        return [template.tape(template.bound(chunk.T), shots) for chunk in chunks]


class TransformedSender(BroadcastSender):
    """For those two inside a transform such as qp.add_noise.

    If the transform only adds gates, and the same whatever the angles, it is applied once.
    """

    def __init__(self, device: Any, shots: int | None) -> None:
        super().__init__(device)
        self._exact, (self._pipeline, self._config) = shots is None, device.preprocess()
        self._transformed: dict[Template, Lowered | None] = {}

    def _compile(self, template: Template) -> Lowered:
        lowered = Sender._compile(self, template)
        traced = self._trace(lowered.template)
        self._transformed[template] = traced and lowered.then(lambda _: traced)
        return lowered

    def _execute(self, batches: Sequence[Batch], shots: int | None) -> Sequence[Any]:
        tapes = []
        for template, angles in batches:
            if (transformed := self._transformed[template]) is None:
                tapes = [tape for batch in batches for tape in Sender._tapes(self, batch, shots)]
                return qp.execute(tapes, self.device, diff_method=None)
            tapes += self._chunks(transformed, angles, shots)
        return self.device.execute(tapes, self._config)

    def _trace(self, template: Template) -> Lowered | None:
        rng, size = np.random.default_rng(0), len(template.slots)
        probes = [rng.uniform(-7, 7, size), np.zeros(size), np.full(size, 99), np.full(size, -99)]
        first, again = (self._apply(template, probes[0]) for _ in range(2))
        if first is None or again is None:
            return None
        if not _same(first, again):
            if self._exact:
                raise ValueError(
                    "The transform around this device changes a circuit at random, so a value "
                    "without shots would be one random run of its noise, not the exact value. "
                    'Describe the noise by channels, on "default.mixed".'
                )
            return None
        source = {angle: index for index, angle in enumerate(probes[0])}
        angles = (g.data[0] if g.data and np.ndim(g.data[0]) == 0 else None for g in first)
        found = {j: source[float(a)] for j, a in enumerate(angles) if a and float(a) in source}
        traced = unchanged(replace(template, gates=tuple(first), slots=tuple(found)))
        traced = traced._replace(sources=np.array(list(found.values()), dtype=int))
        for probe in probes[1:]:
            expected = traced.template.bound(traced.angles(probe[None])[0])
            if not _same(self._apply(template, probe) or [], expected):
                return None
        return traced

    def _apply(self, template: Template, angles: np.ndarray) -> list[Any] | None:
        """The gates that the device would run, if that is all there is to the transform."""
        tape = template.tape(template.bound(angles.astype(float)), None if self._exact else 1)
        tapes, read = self._pipeline([tape])
        if len(tapes) != 1 or (tapes[0].measurements, tapes[0].shots) != (
            tape.measurements,
            tape.shots,
        ):
            return None
        marker = np.linspace(0.1, 0.9, 2 ** len(template.measured))
        return tapes[0].operations if np.array_equal(read([marker])[0], marker) else None


class LightningSender(Sender):
    """Lightning checks and relabels every gate of every circuit. Here that is done once."""

    def __init__(self, device: Any) -> None:
        super().__init__(device)
        self._numbered = device
        # A copy would miss whatever a subclass or a patch keeps on the device itself.
        plain = type(device).__module__.startswith("pennylane_lightning")
        if wire_map(device) and plain and "execute" not in vars(device):
            self._numbered = copy.copy(device)
            set_wires(self._numbered, qp.wires.Wires(range(len(device.wires))))
            set_wire_map(self._numbered, None)
        self._is_native = cache(device.capabilities.supports_operation)

    def _compile(self, template: Template) -> Lowered:
        opened = folded(template) if template.folds else _with_opening_loaded(template)
        return opened.then(self._in_native_gates)

    def _in_native_gates(self, template: Template) -> Lowered:
        own = with_own_amplitudes(template.gates, self.device.c_dtype)
        template = replace(template, gates=tuple(own))
        if self._numbered is not self.device:
            numbers = {wire: number for number, wire in enumerate(self.device.wires)}
            gates = tuple(gate.map_wires(numbers) for gate in template.gates)
            measured = tuple(map(numbers.get, template.measured))
            template = replace(template, gates=gates, measured=measured)
        return lower(template, lambda gate: gate.name == "StatePrep" or self._is_native(gate.name))

    def _execute(self, batches: Sequence[Batch], shots: int | None) -> Sequence[Any]:
        self._numbered.tracker = self.device.tracker
        return self._numbered.execute([t for batch in batches for t in self._tapes(batch, shots)])


def _broadcasts(device: Any) -> bool:
    """A subclass or a patch that runs circuits in its own way may expect them one by one."""
    own = (qp.devices.DefaultQubit.execute, qp.devices.DefaultMixed.execute)
    return getattr(device.execute, "__func__", None) in own


def _with_opening_loaded(template: Template) -> Lowered:
    """The gates before the first trained one, simulated once and replaced by their state."""
    first = template.slots[0] if template.slots else 0
    opening = qp.tape.QuantumScript(template.gates[:first], [qp.state()])
    if first < 2 or len(opening.wires) > _MOST_LOADED_QUBITS:
        return unchanged(template)
    (state,) = qp.execute([opening], qp.device("lightning.qubit", wires=opening.wires, seed=0))
    return with_opening(template, first, [qp.StatePrep(state, wires=opening.wires)])


def _same(gates: Sequence[Any], others: Sequence[Any]) -> bool:
    return len(gates) == len(others) and all(
        (a.name, a.wires) == (b.name, b.wires) and all(map(np.array_equal, a.data, b.data))
        for a, b in zip(gates, others, strict=True)
    )
