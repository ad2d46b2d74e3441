"""Carrying a search over from a checkpoint of format 2, whose guides were other trainings."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from pl_gev._strategies.task import Task, Train, exact_loss
from pl_gev._training.checkpoint import RunState, StageState

# With shots, a column had at most this many trainings before its last.
_MOST_GUIDES = 3


class _CaughtUp(Exception):
    """All that the checkpoint holds has been placed."""


def migrated_stages(
    state: RunState, search: Callable[[Train], object], enough: float, sampled: bool
) -> list[StageState]:
    """The saved trainings, in the order in which ``search`` will ask for them.

    The file does not say which of them were guides. A column's own is the one that clears it
    best. Its guides are entered as finished, since they have served.
    """
    saved, stages, guides = list(state.stages), list[StageState](), list[Task]()

    def replay(task: Task) -> np.ndarray:
        if task.gain:
            guides.append(task)
            return task.stage.params
        losses = {
            index: exact_loss(task.stage, record.params)
            for index, record in enumerate(saved)
            if record.params.shape == task.stage.params.shape
        }
        if len(saved) < 2 or not losses:  # the run had got no further than this column's guides
            stages.extend(_reopened(record, guides[0]) for record in saved[:1])
            raise _CaughtUp
        index = min(losses, key=losses.__getitem__)
        record, later = saved[index], saved[index + 1 :]
        stages.extend(StageState(guide.stage.params, closed=True) for guide in guides)
        left_behind = sampled and (state.ended or len(later) > _MOST_GUIDES)
        if not (record.closed and (losses[index] <= enough or left_behind)):
            stages.append(_reopened(record, task))
            raise _CaughtUp
        stages.append(record)
        saved[:], guides[:] = later, []
        return record.params

    with suppress(_CaughtUp):
        search(replay)
    return stages


def _reopened(record: StageState, task: Task) -> StageState:
    """The optimizer's own state carries over only if it was training this very loss."""
    same_loss = math.isclose(record.loss, exact_loss(task.stage, record.params), rel_tol=1e-6)
    return record if same_loss and not record.closed else StageState(record.params)
