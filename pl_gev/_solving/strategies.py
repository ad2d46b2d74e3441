"""The two ways to a triangular form: the paper's single loss, and one column at a time."""

from dataclasses import replace
from typing import Any

import numpy as np

from pl_gev._answers.factors import Triangularization
from pl_gev._base.arrays import dagger, norm
from pl_gev._closed_forms import ColumnForm, closed_form
from pl_gev._problems.balancing import Scaled
from pl_gev._problems.kinds import kind_of
from pl_gev._problems.marks import TRIANGLE
from pl_gev._problems.padding import cut_padding
from pl_gev._problems.parts import split_into_parts
from pl_gev._problems.setup import Setup
from pl_gev._problems.stage import Stage
from pl_gev._solving.graded import deflate_graded
from pl_gev._solving.job import Job, Train, column_stage, joint_stage


def joint(
    matrices: np.ndarray, train: Train, layers: int | None, ansatz: Any = None
) -> Triangularization:
    """Train one circuit on the whole lower triangle."""
    stage = joint_stage(matrices, layers, ansatz, TRIANGLE)
    setup = Setup.of(stage)
    # The padding takes up some of the norm, and cutting it off magnifies what is left of the loss.
    params = train(Job(stage, tolerance_share=1.0 if stage.size == 2**stage.qubits else 0.02))
    q, z = setup.kind.schur_vectors(closed_form(setup).unitary(params))
    q, z, kept = cut_padding(matrices, q, z)
    trained = replace(stage, params=params, positions=tuple(kept.tolist()))
    return Triangularization(q, z, [trained])


def deflation(scaled: Scaled, train: Train) -> Triangularization:
    """Clear the first column, then encode the trailing block afresh, and repeat."""
    parts = split_into_parts(scaled)
    # Noise and circuits both grow with a stage's size, so its share of the shots does too.
    demands = [
        rows**2
        for part in parts
        for rows in range(part.size, 1, -1)
        for _ in range(1 + part.graded)
    ]
    shares = (demand / sum(demands[index:]) for index, demand in enumerate(demands))

    def train_with_budget(job: Job) -> np.ndarray:
        return train(job._replace(budget_share=next(shares)))

    stages: list[Stage] = []
    q, z, pairs = [], [], []
    for part in parts:
        deflate = deflate_graded if part.graded else _deflate
        bases, own_pairs = deflate(part.matrices, train_with_budget, stages)
        q.append(part.q @ bases[0])
        z.append(part.z @ bases[1])
        pairs.append(own_pairs)
    settled = not (scaled.as_released or scaled.singular)
    sizes = tuple(part.size for part in parts)
    return Triangularization(
        np.hstack(q), np.hstack(z), stages, sizes, np.hstack(pairs) if settled else None
    )


def _deflate(
    matrices: np.ndarray, train: Train, stages: list[Stage]
) -> tuple[np.ndarray, np.ndarray]:
    """Append one part's stages, and return its Q and Z, and the diagonals of its factors."""
    kind, size, whole = kind_of(len(matrices)), matrices.shape[-1], norm(matrices)
    bases, pairs = np.stack([np.eye(size, dtype=complex)] * 2), []
    if size == 1:  # nothing to train, but a circuit can still read the eigenvalue out
        stages.append(column_stage(matrices))
    for done in range(size - 1):
        stage = column_stage(matrices)
        weight = (stage.scales[matrices.any(axis=(1, 2))].max(initial=0) / whole) ** 2
        params = train(Job(stage, tolerance_share=1 / (size - 1), weight=weight))
        stages.append(replace(stage, params=params))
        columns = ColumnForm(*stage._choices).column(params)[:, : stage.size]
        # The loss depends on the first columns alone, so any orthonormal completion will do.
        q, z = kind.schur_vectors(np.linalg.qr(columns, mode="complete")[0])
        bases[:, :, done:] = bases[:, :, done:] @ np.stack([q, z])
        matrices = dagger(q) @ matrices @ z
        pairs.append(matrices[:, 0, 0].copy())
        matrices = matrices[:, 1:, 1:]
    return bases, np.transpose([*pairs, matrices[:, 0, 0]])
