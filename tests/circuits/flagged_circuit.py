"""A third circuit, as docs/architecture.md describes: the direct one, with a measured flag."""

from dataclasses import replace

import numpy as np
import pennylane as qp

from pl_gev import circuits
from pl_gev._loss_circuits import Circuit


class FlaggedCircuit(Circuit):
    name = "flagged"
    formula = "P(flag = 1)"

    def _lay_out(self, wires):
        labels = None if wires is None else list(wires)
        direct = circuits.Registers.direct(self.setup.encoding, labels)
        return replace(direct, B="B" if labels is None else labels[len(direct.wires)])

    def gates(self, params):
        r = self.registers
        circuits.direct_circuit(params, self.setup, r)
        for entry in np.flatnonzero(self.setup.marks.mask(2 ** len(r.R))):
            bits = [int(bit) for bit in np.binary_repr(entry, 2 * len(r.R))]
            qp.MultiControlledX([*r.R, *r.C, r.B], control_values=bits)

    @property
    def measured(self):
        return {"flag": (self.registers.B,)}

    def read(self, probabilities):
        return probabilities[..., 1], probabilities[..., 0]
