"""A circuit's loss from N x N algebra: for any gates, and much faster for the built-in ones."""

from pl_gev._ansatz.column import Column
from pl_gev._ansatz.layered import Layered
from pl_gev._closed_forms.base import ClosedForm
from pl_gev._closed_forms.column import ColumnForm, ColumnWeightForm
from pl_gev._closed_forms.layered import LayeredForm
from pl_gev._problems.marks import FIRST_COLUMN, WholeColumns
from pl_gev._problems.setup import Setup


def closed_form(setup: Setup) -> ClosedForm:
    ansatz, marks = setup.ansatz, setup.marks
    if isinstance(ansatz, Column) and marks == FIRST_COLUMN:
        return ColumnForm(ansatz, marks)
    if isinstance(ansatz, Column) and marks == WholeColumns(1):
        return ColumnWeightForm(ansatz, marks)
    return (LayeredForm if isinstance(ansatz, Layered) else ClosedForm)(ansatz, marks)
