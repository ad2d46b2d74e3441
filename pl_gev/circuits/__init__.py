"""The circuits, gate by gate, as quantum functions to draw and reuse.

To draw ``w5`` or ``w6`` alone with ``qp.draw_mpl`` and a ``wire_order``, pass
``show_all_wires=True``: PennyLane misplaces the controls of a gate whose borrowed wires are hidden.

>>> import numpy as np, pennylane as qp, pl_gev
>>> problem = pl_gev.Problem([[1, 2], [3, 4]])
>>> registers = Registers.paper(problem)
>>> @qp.qnode(qp.device("default.qubit"))
... def outcomes(params):
...     paper_circuit(params, problem, registers)
...     return qp.probs([registers.B, registers.K])
>>> loss = 2 * 2**4 * outcomes(np.zeros((1, 1, 1, 3)))[3]
>>> bool(np.isclose(loss, 3**2 / 30))
True
"""

from pl_gev.circuits._direct import direct_circuit
from pl_gev.circuits._encoding import encode
from pl_gev.circuits._paper import paper_circuit, select_reference, w0, w1, w2, w3, w4, w5, w6
from pl_gev.circuits._registers import Registers

__all__ = [
    "Registers",
    "direct_circuit",
    "encode",
    "paper_circuit",
    "select_reference",
    "w0",
    "w1",
    "w2",
    "w3",
    "w4",
    "w5",
    "w6",
]
