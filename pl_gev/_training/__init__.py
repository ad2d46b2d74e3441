"""A run: its plan, its budget, the training of each circuit, and its checkpoint."""

from pl_gev._problems.inputs import Inputs
from pl_gev._training.defaults import choose_circuit
from pl_gev._training.expval_plan import ExpvalPlan
from pl_gev._training.matrix_plan import MatrixPlan
from pl_gev._training.request import Request


def make_plan(request: Request) -> MatrixPlan | ExpvalPlan:
    inputs = Inputs(request.A, request.B, request.wire_order)
    circuit = choose_circuit(request, inputs)
    if circuit == "expval":
        return ExpvalPlan(request, inputs)
    return MatrixPlan(request, inputs, circuit)
