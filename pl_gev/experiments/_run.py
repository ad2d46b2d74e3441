"""run(): from a config to a folder of tables and figures."""

import os
import time
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tqdm import tqdm

from pl_gev.experiments._config import load_config
from pl_gev.experiments._folder import Folder
from pl_gev.experiments._pools import Pool, open_pool
from pl_gev.experiments._report import publish
from pl_gev.experiments._tables import for_markdown
from pl_gev.experiments._tasks import Outcome, Task, tasks_of
from pl_gev.experiments._user_code import describe


@dataclass(frozen=True)
class Run:
    """What :func:`run` returns."""

    #: The folder with the tables, the figures and the record.
    directory: Path
    #: False if a trial or a figure failed, a solve did not converge, or a cross-check disagreed.
    ok: bool
    #: The results as text, as in the folder's ``report.md``.
    report: str = field(repr=False)


def run(
    config: str | os.PathLike[str] | Mapping[str, Any],
    out: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    quick: bool = False,
    progress: bool = False,
) -> Run:
    """Run the studies of a config, and write their tables and figures to a folder.

    A run that was interrupted resumes when it is started again. A trial that fails is reported,
    and the others go on. The results do not depend on where the trials run.

    Args:
        config: a TOML file, the name of a shipped config, or the same content as a dict.
        out: a new or empty folder, or that of the run to resume. By default, one under ``runs``.
        workers: how many local processes to use; by default one for each core.
        scheduler: the address of a Dask scheduler to use instead. Needs the extra ``dask``.
        quick: apply each study's ``quick`` table, for a short trial run.
        progress: show a progress bar on stderr.

    Raises:
        ValueError: a fault in the config or an argument, before any work starts.
    """
    began = time.perf_counter()
    loaded = load_config(config, quick)
    tasks = tasks_of(loaded)
    with open_pool(workers, scheduler, progress) as pool:
        folder = Folder(loaded, tasks, out)
        with _noting_a_stop(folder):
            trials = _complete(tasks, folder, pool, progress)
    with _noting_a_stop(folder):
        reports = [
            publish(folder, name, study, [pair for pair in trials if pair[0].study_name == name])
            for name, study in loaded.studies.items()
        ]
        seconds = time.perf_counter() - began
        cpu_seconds = sum(outcome.cpu_seconds for _, outcome in trials)
        footer = (
            f"Took {seconds:.1f} s; the trials used {cpu_seconds:.1f} s of CPU time in all. "
            f"Files are in {for_markdown(str(folder.path))}"
        )
        report = "\n\n".join([*(each.text for each in reports), footer])
        folder.write("report.md", report + "\n")
    folder.note("finished" if all(each.complete for each in reports) else "failed", seconds=seconds)
    return Run(folder.path.absolute(), all(each.ok for each in reports), report)


@contextmanager
def _noting_a_stop(folder: Folder) -> Iterator[None]:
    """Only a run that is killed may leave its record saying "running"."""
    try:
        yield
    except BaseException as error:
        with suppress(OSError):  # A full disk must not hide the first error.
            status = "interrupted" if isinstance(error, KeyboardInterrupt) else "failed"
            folder.note(status, error=describe(error))
        raise


def _complete(
    tasks: list[Task], folder: Folder, pool: Pool, progress: bool
) -> list[tuple[Task, Outcome]]:
    """Every task with its outcome, in the config's order. Only unsaved ones are run."""
    outcomes = {task.key: saved for task in tasks if (saved := folder.saved(task))}
    pending = [task for task in tasks if task.key not in outcomes]
    hidden = not progress or len(tasks) == 1
    with (
        tqdm(total=len(tasks), initial=len(outcomes), unit=" trials", disable=hidden) as bar,
        closing(pool(pending)) as finished,
    ):
        for task, outcome in finished:
            folder.save(task, outcome)
            outcomes[task.key] = outcome
            bar.set_postfix_str(task.study_name, refresh=False)
            bar.update()
    return [(task, outcomes[task.key]) for task in tasks]
