"""One trial as a worker runs it."""

import copy
import json
import threading
import time
import warnings
from dataclasses import dataclass, field
from hashlib import sha256

import numpy as np
from threadpoolctl import threadpool_limits

from pl_gev.experiments._config import Config
from pl_gev.experiments._rules import blame_rule
from pl_gev.experiments._studies.base import Study, Trial
from pl_gev.experiments._tables import Row, one_line
from pl_gev.experiments._user_code import describe, with_traceback

# PennyLane's queue of gates is global, so a worker with several threads takes trials in turn.
_ONE_AT_A_TIME = threading.Lock()


@dataclass
class Outcome:
    rows: list[Row] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    cpu_seconds: float = 0.0
    #: Why the trial failed: one line, then the traceback if there is one.
    error: str | None = None


@dataclass(frozen=True)
class Task:
    study_name: str
    index: int
    study: Study
    trial: Trial

    @property
    def key(self) -> str:
        """Its place in the run's folder, without a suffix."""
        return f"{self.study_name}/trials/{self.index}"

    def run(self) -> Outcome:
        outcome = Outcome()
        # One BLAS thread, since the workers fill the cores and sums must round alike on each.
        with (
            _ONE_AT_A_TIME,
            threadpool_limits(1, user_api="blas"),
            warnings.catch_warnings(record=True) as caught,
        ):
            warnings.simplefilter("always", UserWarning)
            began = time.process_time()
            try:
                # A copy, so that a rule with state starts afresh here as it would in a worker.
                rows = copy.deepcopy(self.study).measure(self.trial)
                outcome.rows = [self.trial.where | _plain(row) for row in rows]
            except (Exception, SystemExit) as error:
                blamed = blame_rule(self.study, error, self.trial.where.get("gradient"))
                outcome.error = with_traceback(blamed or describe(error))
            outcome.cpu_seconds = time.process_time() - began
        outcome.warnings = sorted({one_line(str(warning.message)) for warning in caught})
        return outcome


def _plain(row: Row) -> Row:
    """Python's own numbers, as they would come back from a saved trial."""
    return {k: value.item() if isinstance(value, np.generic) else value for k, value in row.items()}


def tasks_of(config: Config) -> list[Task]:
    return [
        Task(name, index, study, _trial(study, where, config.seed))
        for name, study in config.studies.items()
        for index, where in enumerate(study.trials())
    ]


def _trial(study: Study, where: Row, config_seed: int) -> Trial:
    """Seeded by place and not by index, so that a rule added to a config changes no other."""
    place = json.dumps([config_seed, study.seeded_by(where)], sort_keys=True)
    return Trial(where, config_seed, int.from_bytes(sha256(place.encode()).digest()[:4]) >> 1)
