"""What every ansatz provides: its gates, and what follows from those."""

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from pl_gev._ansatz.gates import ROTATIONS
from pl_gev._base.gate import Gate

# Sums that agree to this many decimals are one frequency.
_DECIMALS = 9
_MOST_LEVELS = 2000


class Unitary(ABC):
    """U(weights) on ``qubits`` qubits, for weights of ``shape``."""

    qubits: int
    shape: tuple[int, ...]
    layers: int = 1
    #: Gate angles are ``flat weights @ matrix + offsets``. None: each weight is one gate's angle.
    mixing: tuple[np.ndarray, np.ndarray] | None = None

    @property
    @abstractmethod
    def gates(self) -> tuple[Gate, ...]:
        """The gates in time order."""

    @property
    def passes(self) -> float:
        """About how many of the angles can all pull the same way."""
        return self.layers

    def gate_angles(self, weights: np.ndarray) -> np.ndarray:
        """The angle of each trained gate, on the last axis, for weights of ``(..., *shape)``."""
        flat = weights.reshape(*weights.shape[: -len(self.shape)], math.prod(self.shape))
        return flat if self.mixing is None else flat @ self.mixing[0] + self.mixing[1]

    def by_weight(self, by_gate: np.ndarray) -> np.ndarray:
        """The chain rule: from derivatives by gate angle to those by weight, on the last axis."""
        return by_gate if self.mixing is None else by_gate @ self.mixing[0].T

    def random_angles(self, sides: int, rng: np.random.Generator) -> np.ndarray:
        return rng.uniform(-np.pi, np.pi, (sides, *self.shape))

    def project(self, weights: np.ndarray) -> np.ndarray:
        """The nearest weights, or direction, that training may use."""
        return weights

    @cached_property
    def trained_gates(self) -> list[Gate]:
        """In the order of the gate angles."""
        trained = (gate for gate in self.gates if gate.parameter is not None)
        return sorted(trained, key=lambda gate: gate.parameter or 0)

    @cached_property
    def places_by_rotation(self) -> dict[str, list[int]]:
        """For each kind of trained gate, its places among the gate angles."""
        places: dict[str, list[int]] = {}
        for place, gate in enumerate(self.trained_gates):
            places.setdefault(gate.name, []).append(place)
        return places

    @cached_property
    def conjugation(self) -> np.ndarray:
        """Signs on the gate angles that, with ``conjugate_gates``, conjugate U."""
        signs = {name: rotation.conjugation for name, rotation in ROTATIONS.items()}
        return np.array([signs[gate.name] for gate in self.trained_gates])

    @cached_property
    def conjugate_gates(self) -> tuple[Gate, ...]:
        return tuple(
            g._replace(angle=g.angle * ROTATIONS[g.name].conjugation) if g.angle else g
            for g in self.gates
        )


def frequencies(ansatz: Unitary, appearances: int) -> list[tuple[float, ...]] | None:
    """For each flat weight, every positive frequency that may occur; None if they are too many.

    A gate adds one of its generator's eigenvalues to the phase of an amplitude, and a probability
    has the differences of those sums. U appears twice in U† A U, and once in U(α)ᵀ A U(β).
    """
    levels = {name: np.array([*rotation.levels]) for name, rotation in ROTATIONS.items()}
    names = [gate.name for gate in ansatz.trained_gates]
    drives: list[tuple[tuple[str, float], ...]]
    if ansatz.mixing is None:
        drives = [((name, 1.0),) for name in names]
    else:
        drives = [
            tuple((names[gate], row[gate]) for gate in np.flatnonzero(row))
            for row in ansatz.mixing[0]
        ]
    found = {}
    for gates in set(drives):
        sums = np.zeros(1)
        for name, factor in gates * appearances:
            gaps = factor * (levels[name][:, None] - levels[name]).ravel()
            sums = (sums[:, None] + gaps).ravel()
            sums = sums[np.unique(sums.round(_DECIMALS), return_index=True)[1]]
            if len(sums) > _MOST_LEVELS:
                return None
        found[gates] = tuple(sums[sums > 10.0**-_DECIMALS].tolist())
    return [found[gates] for gates in drives]
