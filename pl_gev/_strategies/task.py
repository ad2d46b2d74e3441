"""What a strategy asks to have trained, and the stages that it makes for that."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pl_gev._ansatz.column import Column
from pl_gev._closed_forms import closed_form
from pl_gev._problems.criteria import Criterion
from pl_gev._problems.encoding import as_equal_amplitudes
from pl_gev._problems.marks import FIRST_COLUMN, Marks
from pl_gev._problems.problem import Problem
from pl_gev._problems.setup import Setup
from pl_gev._problems.stage import Stage


class Task(NamedTuple):
    """A stage to train, with its part of the run's tolerance and of its shots."""

    #: Its ``params`` are zeros of the right shape.
    stage: Stage
    #: The stage's loss may reach this share of the tolerance...
    tolerance_share: float = 1.0
    #: ...divided by this, since a light block adds little to the whole loss.
    weight: float = 1.0
    #: Its share of the shots not yet spent.
    budget_share: float = 1.0
    #: Angles to begin from, if the strategy knows better than ``init``.
    start: np.ndarray | None = None
    #: False where random angles would lose what ``start`` has found.
    may_restart: bool = True
    #: Random angles are drawn this many times as large as usual.
    spread: float = 1.0
    #: Set for a training that only finds a start for another, and whose least loss need not be
    #: zero. It ends once steps no longer lower the loss by this fraction.
    gain: float | None = None
    #: For a pencil: angles at which Z is held, so that Q alone is trained.
    fixed_z: np.ndarray | None = None
    #: On the expectation-value circuit: what is minimised, and whether for the left vectors.
    criterion: Criterion | None = None
    for_left: bool = False


Train = Callable[[Task], np.ndarray]


def column_stage(matrices: np.ndarray) -> Stage:
    """An untrained stage that clears the first column of ``matrices``."""
    size = matrices.shape[-1]
    amplitudes, scales = as_equal_amplitudes(matrices)
    ansatz, positions = Column(size), (0, 1) if size == 2 else (0,)
    params = np.zeros((len(matrices), *ansatz.shape))
    return Stage(amplitudes, size, params, scales, positions, (ansatz, FIRST_COLUMN))


def joint_stage(matrices: np.ndarray, layers: int | None, ansatz: Any, marks: Marks) -> Stage:
    """An untrained stage that clears all ``marks`` at once."""
    problem = Problem(*matrices)
    setup, scales = Setup.of(problem, layers, ansatz), np.full(len(matrices), problem.scale)
    params = np.zeros(setup.shape)
    return Stage(problem.matrices, problem.size, params, scales, (), (setup.ansatz, marks))


def first_columns(stage: Stage, count: int) -> np.ndarray:
    """Those of a trained stage's Q and Z, stacked, and without the rows of the padding."""
    columns = closed_form(Setup.of(stage)).columns(stage.params, count)[:, : stage.size]
    return np.stack(stage._kind.schur_vectors(columns))


def exact_loss(stage: Stage, params: np.ndarray) -> float:
    return float(closed_form(Setup.of(stage)).loss(stage._kind, stage.matrices, params))
