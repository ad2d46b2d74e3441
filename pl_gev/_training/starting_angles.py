"""The angles from which each stage starts, given ``init``."""

from typing import Any

import numpy as np

from pl_gev._answers.result import Result
from pl_gev._base.checks import check_angles
from pl_gev._problems.stage import Stage


def starting_angles(init: Any, outline: list[Stage], strategy: str) -> list[np.ndarray | None]:
    """One entry for each stage that needs training; None asks for random angles."""
    blanks = [stage.params for stage in outline]
    starts: list[np.ndarray | None]
    if init is None or isinstance(init, str):
        starts = [blank if init == "zeros" else None for blank in blanks]
    elif isinstance(init, Result):
        starts = _from_result(init, outline, strategy)
    elif strategy == "joint":
        starts = [check_angles("init", init, blanks[0].shape)]
    else:
        ends = np.cumsum([blank.size for blank in blanks])
        parts = np.split(check_angles("init", init, (int(ends[-1]),)), ends[:-1])
        starts = [part.reshape(blank.shape) for part, blank in zip(parts, blanks, strict=True)]
    trained = (stage.size > 1 or strategy == "joint" for stage in outline)
    return [start for start, needed in zip(starts, trained, strict=True) if needed]


def search_starts(init: Any, outline: list[Stage], strategy: str) -> dict[int, np.ndarray]:
    """With a target: by the size of a block, the angles of Z from which its search sets out."""
    if init is None or (isinstance(init, str) and init == "random"):
        return {}
    if strategy == "joint":
        given = init.params if isinstance(init, Result) else init
        angles = outline[0].params if isinstance(init, str) else given
        return {outline[0].size: check_angles("init", angles, outline[0].params.shape)[-1:]}
    return {stage.size: stage.params[-1:] for stage in init.stages}


def check_init_for_k(init: Any, strategy: str) -> None:
    is_random = init is None or (isinstance(init, str) and init == "random")
    if strategy == "deflation" and not is_random and getattr(init, "strategy", None) != strategy:
        raise ValueError(
            "With k, deflation cannot tell beforehand how many stages it will take. For init, pass "
            "a Result that deflation found, or leave it out."
        )


def _from_result(result: Result, outline: list[Stage], strategy: str) -> list[np.ndarray | None]:
    size = len(result.Z)
    same_size = size == sum(len(stage.positions) for stage in outline)
    if not same_size or (result.strategy, result.stages[0]._kind) != (strategy, outline[0]._kind):
        raise ValueError(
            f"init is a {result.strategy} result of size {size}, which does not fit this run. "
            "Start from a result of the same size and strategy, with B if this run has B."
        )
    if strategy == "joint":
        return [check_angles("init", result.params, outline[0].params.shape)]
    if [stage.size for stage in result.stages] == [stage.size for stage in outline]:
        return [stage.params for stage in result.stages]
    # Zeros split the two problems into different blocks, so only some stages carry over.
    by_size = {stage.size: stage.params for stage in result.stages}
    return [by_size.get(stage.size) for stage in outline]
