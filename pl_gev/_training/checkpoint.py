"""The state of a run, and keeping it on disk."""

import hashlib
import math
import os
import tempfile
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from pl_gev._base import storage
from pl_gev._base.cost import Cost
from pl_gev._base.ledger import JobRecord, JobState, Ledger

# Version 1 lacks only fields that have defaults. Version 2 differs in the trainings of a search.
# Up to version 3, receipts stand in place of the ledger, and no stage is centred.
_FORMAT_VERSION = 4


@dataclass
class StageState:
    """How far the training of one circuit has come."""

    #: The best angles so far, and the loss measured for them.
    params: np.ndarray
    loss: float = math.inf
    #: The loss with which the attempts before this one ended.
    to_beat: float = math.inf
    #: Restarts used, and whether the fallback optimizer has taken over the present attempt.
    attempt: int = 0
    fallback: bool = False
    #: The optimizer's own state; empty before an attempt's first report.
    memory: dict[str, Any] = field(default_factory=dict)
    #: The loss at the last real progress, and the iterations since.
    milestone: float = math.inf
    idle: int = 0
    #: The run's counts when this stage began.
    shots_before: int = 0
    circuits_before: int = 0
    jobs_before: int = 0
    closed: bool = False
    #: Whether it was closed because its share of a limit was spent.
    ran_out: bool = False
    #: Set when a run that fell short is taken up again, until the trainer comes back to this stage.
    under_review: bool = False
    #: The backend's own ``notes``.
    notes: dict[str, Any] = field(default_factory=dict)

    def note_progress(self, loss: float, fraction: float) -> None:
        # An extrapolated loss can be negative.
        progressed = loss < min(fraction * self.milestone, (2 - fraction) * self.milestone)
        self.milestone, self.idle = (loss, 0) if progressed else (self.milestone, self.idle + 1)

    def next_attempt(self, has_fallback: bool) -> None:
        """The fallback goes on from the best angles. After it comes a restart."""
        self.memory, self.milestone, self.idle, self.to_beat = {}, math.inf, 0, self.loss
        self.fallback = has_fallback and not self.fallback
        self.attempt += not self.fallback


@dataclass
class RunState:
    #: Seeds the start of every attempt, so that a resumed run restarts as the first would have.
    entropy: int
    stages: list[StageState] = field(default_factory=list)
    history: list[float] = field(default_factory=list)
    iterations: int = 0
    #: Whether the run went through to a result, converged or not.
    ended: bool = False
    #: The device, limits and tolerances under which it did. The same ones would take it no further.
    terms: str | None = None
    #: Why a stage was closed short of its tolerance, should the run turn out to have fallen short.
    shortfall: str = "stalled"
    #: The highest loss from which the fallback optimizer took over, if it ever did.
    fallback_loss: float | None = None
    #: On the expectation-value circuit: each measurement of finished columns, by a digest of it,
    #: and where the present course of trainings set out, under which terms, and how it ended.
    readings: dict[str, np.ndarray] = field(default_factory=dict)
    course: dict[str, Any] = field(default_factory=dict)

    def reopen(self) -> None:
        self.shortfall = "stalled"
        for record in self.stages:
            record.under_review = True

    def note_fallback(self, loss: float) -> None:
        self.fallback_loss = max(loss, self.fallback_loss or 0.0)


def saved_settings(path: Any) -> dict[str, Any] | None:
    """Those of a checkpoint, if there is one."""
    if not (isinstance(path, str | os.PathLike) and os.path.exists(path)):
        return None
    return storage.load(path, "checkpoint", _FORMAT_VERSION, lambda data: data["settings"])


class Checkpoint:
    """One file, tied to one problem. With no path, it reads and writes nothing."""

    def __init__(self, path: Any, problem: np.ndarray | str, rng: np.random.Generator) -> None:
        """Read the file if there is one, and put ``rng`` back where it was.

        ``problem`` is the matrices, or a text that stands for them.
        """
        self.path, self._rng = path, rng
        if isinstance(problem, str):
            content = problem.encode()
        else:
            content = (problem + 0).astype("<c16").tobytes()  # adding 0 turns -0.0 into 0.0
        self._problem = hashlib.sha256(content).hexdigest()
        self._scratch = False
        self._saved: dict[str, Any] = {}
        self.state: RunState | None = None
        self.cost = Cost(0, 0, 0.0)
        #: The jobs that were sent after the last good state. ``cost`` includes them.
        self.ledger = Ledger()
        #: The settings that give the saved angles their meaning.
        self.settings: dict[str, Any] = {}
        if path is None:
            return
        if not isinstance(path, str | os.PathLike):
            raise ValueError(f"checkpoint must be the path of a file; got {path!r}.")
        if not os.path.exists(path):
            return
        if storage.load(path, "checkpoint", _FORMAT_VERSION, self._restore) != self._problem:
            is_other_kind = isinstance(problem, str) != (self.settings.get("circuit") == "expval")
            raise ValueError(
                f"The checkpoint {path} is for a different "
                + ('circuit, as only one of the two is "expval"' if is_other_kind else "problem")
                + ". It was left as it is; pass the same arguments, or another checkpoint path."
            )

    def ensure_path(self) -> None:
        """Without a path of the user's, keep a temporary file until ``discard_scratch``."""
        if self.path is None:
            handle, self.path = tempfile.mkstemp(".npz", "pl_gev-checkpoint-")
            os.close(handle)
            self._scratch = True

    def discard_scratch(self) -> None:
        if self._scratch:
            Path(self.path).unlink(missing_ok=True)
            self.path, self._scratch = None, False

    def require(self, settings: dict[str, Any]) -> None:
        for name, value in settings.items():
            if self.state and (saved := self.settings.get(name)) != value:
                raise ValueError(
                    f"The checkpoint {self.path} was written with {name}={saved!r}, and this run "
                    f"has {value!r}. Use the same setting, or another checkpoint path."
                )
        self.settings = settings

    def save(self, state: RunState, cost: Cost, rewind: bool = False) -> None:
        """``rewind`` keeps the random numbers saved before, with which a step can be repeated."""
        if self.path is not None:
            stages = [asdict(stage) for stage in state.stages]  # a deep copy
            run = vars(state) | {"stages": stages, "history": np.array(state.history)}
            rng = self._saved["rng"] if rewind else self._rng.bit_generator.state
            self._saved = {"problem": self._problem, "settings": self.settings}
            self._saved.update(run=run, rng=rng)
            self.save_jobs(cost)

    def save_jobs(self, cost: Cost) -> None:
        """Add the jobs of the step in hand, and what they cost, to the last good state."""
        if self.path is not None:
            data = self._saved | {"cost": asdict(cost), "ledger": self.ledger.as_data()}
            storage.save(self.path, "checkpoint", _FORMAT_VERSION, data)

    def _restore(self, data: dict[str, Any]) -> str:
        run = data["run"]
        stages = [StageState(**stage) for stage in run["stages"]]
        self.state = RunState(**run | {"stages": stages, "history": run["history"].tolist()})
        self.cost, self.settings = Cost(**data["cost"]), data["settings"]
        if "ledger" in data:
            self.ledger = Ledger.from_data(data["ledger"])
        elif data.get("receipts"):
            self._restore_receipts(data["receipts"], Cost(**data["settled"]))
        if data["rng"]["bit_generator"] == self._rng.bit_generator.state["bit_generator"]:
            self._rng.bit_generator.state = data["rng"]
        return str(data["problem"])

    def _restore_receipts(self, receipts: list[dict[str, Any]], settled: Cost) -> None:
        """Failed jobs had none. They are what the step cost beyond its receipts."""
        self.ledger = Ledger.from_receipts(receipts)
        circuits, shots, jobs = (
            getattr(self.cost, name) - getattr(settled, name) - sum(r[name] for r in receipts)
            for name in ("circuits", "shots", "jobs")
        )
        self.ledger.unclaimed.append(JobRecord("", circuits, shots, jobs, JobState.FAILED))
