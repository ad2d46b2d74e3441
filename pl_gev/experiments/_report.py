"""Turning the outcomes of a study's trials into its files and its part of the report."""

import io
from collections import Counter
from typing import NamedTuple

from pl_gev.experiments._folder import Folder
from pl_gev.experiments._studies.base import Study, Summary
from pl_gev.experiments._tables import as_csv, for_markdown
from pl_gev.experiments._tasks import Outcome, Task
from pl_gev.experiments._user_code import describe, with_traceback

_FAILURES_SHOWN = 10


class Report(NamedTuple):
    text: str
    #: Whether the results are good, and whether nothing is left for a second start to do.
    ok: bool
    complete: bool


def publish(folder: Folder, name: str, study: Study, trials: list[tuple[Task, Outcome]]) -> Report:
    """Write the study's tables and figures. Returns its part of the report."""
    rows = [row for _, outcome in trials for row in outcome.rows]
    summary, crash, crashed = Summary("No trial succeeded."), f"{name}/report.error.txt", False
    (folder.path / crash).unlink(missing_ok=True)
    if rows:
        try:
            folder.write(f"{name}/measurements.csv", as_csv(rows))
            summary = study.summarise(rows, trials[0][0].trial.config_seed)
            _write_files(folder, name, summary)
        except OSError:
            raise
        except Exception as error:  # The other studies must still get their reports.
            folder.write(crash, with_traceback(describe(error)))
            crashed = True
            summary = Summary(
                f"The tables and figures FAILED with {for_markdown(describe(error))}. The trials "
                f"are saved, and the details are in {for_markdown(crash)}.",
                ok=False,
            )

    parts = [f"## {for_markdown(name)}", summary.text]
    warned = Counter(message for _, outcome in trials for message in outcome.warnings)
    parts += [
        f"Warning in {n} of {len(trials)} trials: {for_markdown(text)}"
        for text, n in warned.items()
    ]
    failures = [_failure(task, outcome.error) for task, outcome in trials if outcome.error]
    if failures:
        parts.append(
            f"{len(failures)} of {len(trials)} trials FAILED and are missing above. Each reason "
            f"is in {for_markdown(name)}/trials/, and running again retries them.\n"
            + "\n".join(failures[:_FAILURES_SHOWN])
        )
    return Report("\n\n".join(parts), summary.ok and not failures, not (crashed or failures))


def _write_files(folder: Folder, name: str, summary: Summary) -> None:
    for stem, table in summary.tables.items():
        folder.write(f"{name}/{stem}.csv", as_csv(table))
    for stem, figure in summary.figures.items():
        for suffix in ("png", "pdf"):
            image = io.BytesIO()
            figure.savefig(image, format=suffix, dpi=100)
            folder.write(f"{name}/{stem}.{suffix}", image.getvalue())
            figure.set_layout_engine("none")  # laying it out is half the work, and once is enough


def _failure(task: Task, error: str) -> str:
    where = ", ".join(f"{key} {value}" for key, value in task.trial.where.items())
    return "- " + for_markdown(f"trial {task.index} ({where}): {error.splitlines()[0]}")
