"""The two ways to a triangular form: the paper's single loss, and one column at a time."""

from dataclasses import replace
from typing import Any

import numpy as np

from pl_gev._answers.factors import Triangularization
from pl_gev._base.arrays import norm
from pl_gev._closed_forms import closed_form
from pl_gev._preconditioning.balancing import Scaled
from pl_gev._preconditioning.centring import centred, centred_stage
from pl_gev._preconditioning.parts import Part, split_into_parts
from pl_gev._problems.marks import TRIANGLE
from pl_gev._problems.padding import cut_padding
from pl_gev._problems.setup import Setup
from pl_gev._strategies.deflation import Deflation
from pl_gev._strategies.graded import clear_graded_column
from pl_gev._strategies.task import Task, Train, column_stage, first_columns, joint_stage


def joint(
    matrices: np.ndarray, train: Train, layers: int | None, ansatz: Any = None
) -> Triangularization:
    """Train one circuit on the whole lower triangle."""
    stage = joint_stage(matrices, layers, ansatz, TRIANGLE)
    setup = Setup.of(stage)
    # The padding takes up some of the norm, and cutting it off magnifies what is left of the loss.
    params = train(Task(stage, tolerance_share=1.0 if stage.size == 2**stage.qubits else 0.02))
    q, z = setup.kind.schur_vectors(closed_form(setup).unitary(params))
    q, z, kept = cut_padding(matrices, q, z)
    trained = replace(stage, params=params, positions=tuple(kept.tolist()))
    return Triangularization(q, z, [trained])


def deflation(scaled: Scaled, train: Train, may_grade: bool, centres: bool) -> Triangularization:
    """Clear the first column, then encode the trailing block afresh, and repeat.

    With ``may_grade``, the columns of a graded block get the treatment of ``graded``. With
    ``centres``, ``train`` centres each block, which makes it lighter.
    """
    parts = [part._replace(graded=part.graded and may_grade) for part in split_into_parts(scaled)]
    # Noise and circuits both grow with a stage's size, so its share of the shots does too.
    demands = [
        rows**2
        for part in parts
        for rows in range(part.size, 1, -1)
        for _ in range(1 + part.graded)
    ]
    shares = (demand / sum(demands[index:]) for index, demand in enumerate(demands))

    def train_with_budget(task: Task) -> np.ndarray:
        return train(task._replace(budget_share=next(shares)))

    deflated = [_deflate(part, train_with_budget, centres) for part in parts]
    q = np.hstack([part.q @ own.bases[0] for part, own in zip(parts, deflated, strict=True)])
    z = np.hstack([part.z @ own.bases[1] for part, own in zip(parts, deflated, strict=True)])
    stages = [stage for own in deflated for stage in own.stages]
    pairs = np.transpose([pair for own in deflated for pair in own.pairs])
    settled = not (scaled.as_released or scaled.singular)
    sizes = tuple(part.size for part in parts)
    return Triangularization(q, z, stages, sizes, pairs if settled else None)


def _deflate(part: Part, train: Train, centres: bool) -> Deflation:
    state, whole = (
        Deflation(part.matrices),
        norm(centred(part.matrices) if centres else part.matrices),
    )
    while state.rows > 1:
        if part.graded:
            clear_graded_column(state, train, 1 / (part.size - 1))
        else:
            _clear_column(state, train, 1 / (part.size - 1), whole, centres)
    # A stage of two rows holds the last eigenvalue too. Otherwise it gets a circuit for readout.
    last = [column_stage(state.block)] if part.graded or part.size == 1 else []
    state.split_off(last, np.eye(1), np.eye(1), state.block[:, 0, 0])
    return state


def _clear_column(
    state: Deflation, train: Train, tolerance_share: float, whole: float, centres: bool
) -> None:
    stage = column_stage(state.block)
    scales = (centred_stage(stage) if centres else stage).scales
    weight = (scales[state.block.any(axis=(1, 2))].max(initial=0) / whole) ** 2
    stage = replace(stage, params=train(Task(stage, tolerance_share, weight)))
    state.split_off([stage], *np.linalg.qr(first_columns(stage, 1), mode="complete")[0])
