"""The paper's ansatz: layers of one Rot per qubit, each followed by a chain of CNOTs."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pl_gev._ansatz.base import Unitary
from pl_gev._base.checks import check_count
from pl_gev._base.gate import Gate

MOST_QUBITS_BY_DEFAULT = 7


def default_layers(qubits: int) -> int:
    """Enough layers to reach a general unitary, with a margin that removes false minima.

    The first layer has 3n independent angles. Each further one adds only 3n - 2, because RZ on
    the first qubit and RX on the last commute with the CNOT chain. SU(N) needs N² - 1.
    """
    fewest = 1 + math.ceil((4**qubits - 1 - 3 * qubits) / (3 * qubits - 2))
    return math.ceil(1.4 * fewest)


def resolve_layers(layers: int | None, qubits: int) -> int:
    if layers is not None:
        return check_count("layers", layers)
    if qubits > MOST_QUBITS_BY_DEFAULT:
        raise ValueError(
            f"A general unitary on {qubits} qubits takes too many layers to be the default. Say "
            "how many to use with layers=, or pass an ansatz that fits the problem."
        )
    return default_layers(qubits)


@dataclass
class Layered(Unitary):
    qubits: int
    layers: int = 1

    def __post_init__(self) -> None:
        self.shape = (self.layers, self.qubits, 3)

    @cached_property
    def gates(self) -> tuple[Gate, ...]:
        gates: list[Gate] = []
        for layer in np.arange(math.prod(self.shape)).reshape(self.shape).tolist():
            for qubit, parameters in enumerate(layer):
                for name, parameter in zip(("RZ", "RY", "RZ"), parameters, strict=True):
                    gates.append(Gate(name, (qubit,), parameter=parameter))
            gates += [Gate("CNOT", (j, j + 1)) for j in range(self.qubits - 1)]
        return tuple(gates)
