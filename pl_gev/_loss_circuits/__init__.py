"""The circuits that measure the loss, behind one interface.

The model needs to know what a circuit's outcomes mean, and must not wait for PennyLane to load. So
methods that build gates or QNodes import it themselves.
"""

from pkgutil import resolve_name

from pl_gev._base.checks import check_choice
from pl_gev._base.choices import CIRCUITS
from pl_gev._loss_circuits.base import Circuit
from pl_gev._problems.setup import Setup


def circuit_class(name: str) -> type[Circuit]:
    return resolve_name(CIRCUITS[check_choice("circuit", name, CIRCUITS)])


def make_circuit(name: str, setup: Setup, **variant: str) -> Circuit:
    return circuit_class(name)(setup, None, **variant)
