"""The choice of circuit, and how its outcomes relate to the loss. No PennyLane needed."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from pl_gev._checks import check_choice
from pl_gev._errors import PostSelectionError
from pl_gev._problem import Encoding

CIRCUITS = ("paper", "direct")
CONTROLS = ("native", "half-angle")
MARKINGS = ("paper", "comparator")
POSTSELECTIONS = ("deferred", "mid-circuit")


@dataclass(frozen=True)
class Design:
    """Which circuit to build. All fields but the first shape the paper's circuit only."""

    circuit: str = "paper"
    controls: str = "native"
    marking: str = "paper"
    postselection: str = "deferred"

    def __post_init__(self) -> None:
        check_choice("circuit", self.circuit, CIRCUITS)
        variants = {"controls": CONTROLS, "marking": MARKINGS, "postselection": POSTSELECTIONS}
        for name, choices in variants.items():
            value = check_choice(name, getattr(self, name), choices)
            if self.circuit == "direct" and value != choices[0]:
                raise ValueError(
                    f'{name}={value!r} applies to circuit="paper" only; leave it out here.'
                )

    def outcomes(self, problem: Encoding) -> Outcomes:
        return PaperOutcomes(problem) if self.circuit == "paper" else DirectOutcomes(problem)


class Outcomes(ABC):
    """A circuit's statistics.

    Each shot is a *signal* (an entry of the loss), a *reference* (what the signal is weighed
    against) or neither. The QNode's *output* is signal / (signal + reference).
    """

    #: Wires of the circuit.
    wires: int
    #: The constant in L = a p1 / (1 - p1), or None if the output is L itself.
    a: float | None
    #: The probability of a signal is L / dilution, so one shot's variance is about dilution * L.
    dilution: float
    #: Expectation values that adjoint differentiation needs; qp.Tracker counts a circuit for each.
    observables: int
    #: The shifts and weights of PennyLane's rule for one trainable gate.
    gate_rule: tuple[tuple[float, ...], tuple[float, ...]]

    @abstractmethod
    def probabilities(self, loss: np.ndarray) -> np.ndarray:
        """The probabilities of signal, reference and neither, on a new last axis."""

    @abstractmethod
    def loss(self, output: Any, shots: int | None) -> Any:
        """L from the QNode's output."""

    @abstractmethod
    def loss_slope(self, frequencies: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        """The chain rule: the derivative of L, from the outcomes and their derivatives."""

    @abstractmethod
    def variance(self, loss: Any) -> Any:
        """One shot's variance in the estimate of L."""

    @abstractmethod
    def check_survivors(self, kept: Any, shots: int | None) -> None:
        """Raise if the share of shots ``kept`` is zero or NaN."""

    def estimate(self, frequencies: np.ndarray, shots: int | None) -> np.ndarray:
        """L from observed frequencies of signal and reference."""
        kept = frequencies[..., 0] + frequencies[..., 1]
        self.check_survivors(kept, shots)
        return self.loss(frequencies[..., 0] / kept, shots)


class PaperOutcomes(Outcomes):
    """Signal is (B, K) = (1, 1), and reference is (1, 0)."""

    a: float
    observables = 2
    _near, _far = (2**0.5 + 1) / 32**0.5, (2**0.5 - 1) / 32**0.5
    gate_rule = (
        (np.pi / 2, -np.pi / 2, 3 * np.pi / 2, -3 * np.pi / 2),
        (_near, -_near, -_far, _far),
    )

    def __init__(self, problem: Encoding) -> None:
        row, column = problem.reference
        self.wires = 6 * problem.qubits + 2 + len(problem.matrices)
        self.dilution = 2.0 * 16**problem.qubits
        self.a = self.dilution / 2 * float((np.abs(problem.matrices[:, row, column]) ** 2).sum())

    def probabilities(self, loss: np.ndarray) -> np.ndarray:
        signal, reference = np.broadcast_arrays(loss / self.dilution, self.a / self.dilution)
        return np.stack([signal, reference, 1 - signal - reference], axis=-1)

    def loss(self, output: Any, shots: int | None) -> Any:
        self.check_survivors(1 - output, shots)
        return self.a * output / (1 - output)

    def loss_slope(self, frequencies: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        signal, reference = frequencies[:2]
        return self.a * (slopes[..., 0] - signal / reference * slopes[..., 1]) / reference

    def variance(self, loss: Any) -> Any:
        return self.dilution * loss * (1 + loss / self.a)  # a ratio of counts, to first order

    def check_survivors(self, kept: Any, shots: int | None) -> None:
        if np.all(kept > 0):
            return
        chance = self.a / self.dilution
        raise PostSelectionError(
            f"None of the {shots} shots survived post-selection with K = 0, so p1 is undefined or "
            f"1, and L cannot be estimated. A shot survives so with probability {chance:.2g}: at "
            f"least {math.ceil(20 / chance)} shots are needed, and about "
            f"{math.ceil(100 * max(self.dilution / 0.4, 1 / chance))} for L to within 10%. "
            'circuit="direct" needs no post-selection.'
        )


class DirectOutcomes(Outcomes):
    """Signal is a marked entry, and reference is any other."""

    a = None
    dilution = 1.0
    observables = 1
    gate_rule = ((np.pi / 2, -np.pi / 2), (0.5, -0.5))

    def __init__(self, problem: Encoding) -> None:
        self.wires = 2 * problem.qubits - 1 + len(problem.matrices)

    def probabilities(self, loss: np.ndarray) -> np.ndarray:
        signal = np.minimum(loss, 1.0)
        return np.stack([signal, 1 - signal, np.zeros_like(signal)], axis=-1)

    def loss(self, output: Any, shots: int | None) -> Any:
        return output

    def loss_slope(self, frequencies: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        return slopes[..., 0]

    def variance(self, loss: Any) -> Any:
        return loss * (1 - loss)

    def check_survivors(self, kept: Any, shots: int | None) -> None:
        """Every shot counts."""
