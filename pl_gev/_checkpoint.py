"""The state of a run, and keeping it on disk."""

from __future__ import annotations

import hashlib
import math
import os
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from pl_gev import _storage
from pl_gev._cost import Cost

_FORMAT_VERSION = 1


@dataclass
class StageState:
    #: The best angles so far, and the loss measured for them.
    params: np.ndarray
    loss: float = math.inf
    #: Restarts used, and whether the fallback optimizer has taken over the present attempt.
    attempt: int = 0
    fallback: bool = False
    #: The optimizer's own state; empty before an attempt's first report.
    memory: dict[str, Any] = field(default_factory=dict)
    #: The loss at the last real progress, and the iterations since.
    milestone: float = math.inf
    idle: int = 0
    #: The run's shot count when this stage began.
    shots_before: int = 0
    closed: bool = False


@dataclass
class RunState:
    #: Seeds the start of every attempt, so that a resumed run restarts as the first would have.
    entropy: int
    stages: list[StageState] = field(default_factory=list)
    history: list[float] = field(default_factory=list)
    iterations: int = 0
    #: Whether the run went through to a result, converged or not.
    ended: bool = False


class Checkpoint:
    """One file, tied to one problem and to the settings that give its angles their meaning."""

    def __init__(self, path: Any, matrices: np.ndarray, settings: dict[str, Any]) -> None:
        if not isinstance(path, str | os.PathLike):
            raise ValueError(f"checkpoint must be the path of a file; got {path!r}.")
        self._path = path
        content = (matrices + 0).astype("<c16").tobytes()  # adding 0 turns -0.0 into 0.0
        self._identity: dict[str, Any] = {
            "problem": hashlib.sha256(content).hexdigest(),
            "settings": settings,
        }
        self._saved: dict[str, Any] = {}

    def resume(self, rng: np.random.Generator) -> tuple[RunState, Cost] | None:
        """Read the file if there is one, and put ``rng`` back where it was."""
        if not os.path.exists(self._path):
            return None

        def build(
            data: dict[str, Any],
        ) -> tuple[RunState, Cost, str, dict[str, Any], dict[str, Any]]:
            run = data["run"]
            stages = [StageState(**stage) for stage in run["stages"]]
            state = RunState(**run | {"stages": stages, "history": run["history"].tolist()})
            return state, Cost(**data["cost"]), data["problem"], data["settings"], data["rng"]

        state, cost, problem, settings, rng_state = _storage.load(
            self._path, "checkpoint", _FORMAT_VERSION, build
        )
        if problem != self._identity["problem"]:
            raise ValueError(
                f"The checkpoint {self._path} is for a different problem. It was left as it is; "
                "pass the same matrices, or another checkpoint path."
            )
        for name, value in self._identity["settings"].items():
            if settings.get(name) != value:
                raise ValueError(
                    f"The checkpoint {self._path} was written with {name}={settings.get(name)!r}, "
                    f"and this run has {value!r}. Use the same setting, or another checkpoint path."
                )
        if rng_state["bit_generator"] == rng.bit_generator.state["bit_generator"]:
            rng.bit_generator.state = rng_state
        return state, cost

    def save(self, state: RunState, cost: Cost, rng: np.random.Generator) -> None:
        stages = [asdict(stage) for stage in state.stages]  # a deep copy
        run = vars(state) | {"stages": stages, "history": np.array(state.history)}
        self._saved = self._identity | {"run": run, "rng": rng.bit_generator.state}
        self.save_cost(cost)

    def save_cost(self, cost: Cost) -> None:
        """Add what a failed iteration spent to the last good state, so that the budget holds."""
        data = self._saved | {"cost": asdict(cost)}
        _storage.save(self._path, "checkpoint", _FORMAT_VERSION, data)
