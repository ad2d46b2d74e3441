"""Whole training runs under shot noise: eigenvalue error against shots spent."""

from typing import Any, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from pydantic import Field, field_serializer, model_validator

from pl_gev._base.choices import CircuitName
from pl_gev._base.spectra import worst_chordal
from pl_gev._training.run import Step
from pl_gev.experiments._fields import Repeats, Several
from pl_gev.experiments._figures import (
    CHORDAL_ERROR,
    facets,
    median_with_band,
    style,
    verbatim,
    with_legend,
)
from pl_gev.experiments._problems import reference_eigenvalues
from pl_gev.experiments._rules import Rule
from pl_gev.experiments._solver_settings import Solver, outcome
from pl_gev.experiments._studies.base import StudyOfKinds, Summary, Trial
from pl_gev.experiments._tables import Row, as_text, column, grid, groups, quartiles, select

# The error is noted whenever the shots have grown by this factor.
_SPACING = 1.1
_CURVE_POINTS = 25
_MOST_BANDS = 2  # More than these run together.
_COMPARED = {"circuit", "gradient"}
_LINE = "kind", "circuit", "gradient"


class Training(StudyOfKinds):
    gradients: Several[Rule]
    circuits: Several[CircuitName] = Field(default=["paper", "direct"])
    #: Runs for each line. Each has its own start and shots, and its own problem if random.
    repeats: Repeats = 10
    solver: Solver

    @model_validator(mode="after")
    def _has_budget(self) -> Self:
        if self.solver.max_shots is None:
            raise ValueError("solver.max_shots is required: it is the budget that all runs share.")
        if self.solver.model_fields_set & _COMPARED:
            raise ValueError("list circuits and gradients in the study, not in its solver.")
        return self

    @field_serializer("solver")
    def _without_compared(self, solver: Solver) -> Row:
        """Their defaults are never used, and would make the record an invalid config."""
        return solver.model_dump(exclude=_COMPARED, exclude_none=True)

    def trials(self) -> list[Row]:
        labels = [rule.label for rule in self.gradients]
        return grid(
            kind=self.kinds, circuit=self.circuits, gradient=labels, repeat=range(self.repeats)
        )

    def seeded_by(self, where: Row) -> Row:
        """Every rule and circuit sets out from the same angles."""
        return {"repeat": where["repeat"]}

    def check(self, seed: int) -> None:
        for where in select(self.trials(), repeat=0):
            self._solver(where).check(self.problem.draw(where["kind"], seed), allow_bias=True)

    def measure(self, trial: Trial) -> list[Row]:
        where = trial.where
        problem = self.problem.draw(where["kind"], trial.config_seed, where["repeat"])
        reference, rows = reference_eigenvalues(problem), list[Row]()

        def note(step: Step) -> None:
            if not rows or step.cost.shots >= _SPACING * rows[-1]["shots"]:
                error = worst_chordal(step.eigenvalues, reference)
                rows.append({"final": False, "shots": step.cost.shots, "error": error})

        result = self._solver(where).solve(problem, trial.seed, allow_bias=True, callback=note)
        error = worst_chordal(result.eigenvalues, reference)
        return [*rows, {"final": True, "error": error, **outcome(result)}]

    def summarise(self, rows: list[Row], seed: int) -> Summary:
        finals = [
            key
            | {"runs": len(runs)}
            | quartiles("error", column(runs, "error"))
            | {f"{cost}_median": np.median(column(runs, cost)) for cost in ("shots", "circuits")}
            for key, runs in groups(select(rows, final=True), *_LINE)
        ]
        curves = [key | point for key, line in groups(rows, *_LINE) for point in self._curve(line)]
        text = (
            f"The {CHORDAL_ERROR} after at most {self.solver.max_shots:.3g} shots on "
            f"{self.solver.device.name}:\n\n{as_text(finals)}"
        )
        tables = {"final": finals, "curves": curves}
        return Summary(text, tables, {"error-vs-shots": self._figure(curves)})

    def _solver(self, where: Row) -> Solver:
        (rule,) = (rule for rule in self.gradients if rule.label == where["gradient"])
        changes = {"circuit": where["circuit"], "gradient": rule}
        return self.solver.model_copy(update=changes)

    def _curve(self, rows: list[Row]) -> list[Row]:
        """Quartiles over the runs of the latest error that each had reached by so many shots."""
        runs = [run for _, run in groups(rows, "repeat")]
        first = max(1, *(run[0]["shots"] for run in runs))
        marks = np.geomspace(first, self.solver.max_shots or first, _CURVE_POINTS).round()
        errors = [
            column(run, "error")[np.searchsorted(column(run, "shots"), marks, side="right") - 1]
            for run in runs
        ]
        return [
            {"shots": int(mark), **quartiles("error", at_mark)}
            for mark, at_mark in zip(marks, np.transpose(errors), strict=True)
        ]

    def _figure(self, curves: list[Row]) -> Figure:
        # With one rule, the circuits are what is being compared.
        several = len(self.gradients) > 1
        compared, split = ("gradient", ["circuit", "kind"]) if several else ("circuit", ["kind"])
        labels = [key[compared] for key, _ in groups(curves, compared)]
        banded = len(labels) <= _MOST_BANDS
        for panel, members in facets(curves, *split, sharex=True, sharey=True):
            panel.set(xlabel="shots spent", ylabel=CHORDAL_ERROR, xscale="log", yscale="log")
            margin = None if banded else _margin(panel, len(labels))
            for key, line in groups(members, compared):
                index = labels.index(key[compared])
                look: dict[str, Any] = style(index) | {"label": verbatim(key[compared])}
                if margin is None:
                    median_with_band(panel, line, "shots", "error", markevery=3, **look)
                    continue
                # Each line has its markers at other places, so that one does not hide another.
                points = column(line, "shots"), column(line, "error_median")
                panel.plot(*points, markevery=(index % 6, 6), linewidth=1.3, **look)
                low, median, high = (line[-1][f"error_{part}"] for part in ("q25", "median", "q75"))
                margin.plot([index, index], [low, high], color=look["color"])
                margin.plot(index, median, **style(index))
            panel.label_outer()
        panel.set_xlim(left=_start_of_progress(curves))
        shown = "median and quartiles" if banded else "medians, and final quartiles,"
        return with_legend(panel, 6, f"{compared}: {shown} of {self.repeats} runs")


def _margin(panel: Axes, places: int) -> Axes:
    """A strip beside the panel, with a place for each line's final error."""
    margin = panel.inset_axes((1.02, 0, 0.2, 1), sharey=panel)
    margin.set(xlim=(-1, places), xticks=[])
    margin.set_title("final", fontsize=9)
    margin.tick_params(which="both", left=False, labelleft=False)
    margin.grid(axis="y", alpha=0.25)
    return margin


def _start_of_progress(curves: list[Row]) -> float | None:
    """Shots a little before any median halves: the decades before them are a flat line."""
    halved = [
        point["shots"]
        for _, line in groups(curves, *_LINE)
        for point in line
        if point["error_median"] < line[0]["error_median"] / 2
    ]
    return max(min(halved) / 30, column(curves, "shots").min()) if halved else None
