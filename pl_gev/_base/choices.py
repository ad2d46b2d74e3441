"""Every list of names that a user chooses from. It imports nothing, so ``--help`` may read it."""

from typing import TYPE_CHECKING, Literal, get_args

#: Each circuit's class, which is imported on first use.
CIRCUITS = {
    "paper": "pl_gev._loss_circuits.paper:PaperCircuit",
    "direct": "pl_gev._loss_circuits.direct:DirectCircuit",
    "expval": "pl_gev._loss_circuits.expval:ExpvalCircuit",
}

if TYPE_CHECKING:
    CircuitName = Literal["paper", "direct"]  # a type checker cannot read the list
else:
    CircuitName = Literal[*CIRCUITS]
Controls = Literal["native", "half-angle"]
Marking = Literal["paper", "comparator"]
Strategy = Literal["auto", "joint", "deflation"]
Init = Literal["random", "zeros"]

CONTROLS, MARKINGS = get_args(Controls), get_args(Marking)
STRATEGIES, INITS = get_args(Strategy), get_args(Init)
TARGETS = ("lowest", "highest")
MITIGATIONS = ("readout", "zne", "readout+zne")
#: The forms that a circuit may have, each with its default first.
VARIANTS = {"controls": CONTROLS, "marking": MARKINGS, "postselection": ("deferred", "mid-circuit")}
GRADIENTS = (
    *("auto", "parameter-shift", "adjoint", "backprop"),
    *("two-term", "four-term", "four-term-equidistant", "general-shift"),
    *("finite-diff", "spsa"),
)
OPTIMIZERS = (
    *("auto", "paper", "bfgs", "quasi-newton", "levenberg-marquardt"),
    *("shot-adaptive", "shot-newton"),
)
