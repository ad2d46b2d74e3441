"""The error and cost of solving, against layers, size or depolarising noise."""

from typing import Literal, Self

from matplotlib.figure import Figure
from pydantic import Field, model_validator

from pl_gev._base.checks import MAX_SIZE, check_count
from pl_gev._base.spectra import worst_chordal
from pl_gev._problems.problem import Problem
from pl_gev.experiments._fields import MOST_LAYERS, Repeats, Several, check_at_most
from pl_gev.experiments._figures import (
    CHORDAL_ERROR,
    median_with_band,
    panels,
    style,
    verbatim,
    with_legend,
)
from pl_gev.experiments._problems import reference_eigenvalues
from pl_gev.experiments._solver_settings import Device, Solver, outcome
from pl_gev.experiments._studies.base import StudyOfKinds, Summary, Trial
from pl_gev.experiments._tables import Row, as_text, column, grid, groups, quartiles, select

_AXES = {"layers": "layers M", "size": "size N", "depolarizing": "depolarising probability"}


class Sweep(StudyOfKinds):
    vary: Literal["layers", "size", "depolarizing"]
    values: Several[int | float]
    #: Runs for each value. Each has its own start, and its own problem if random.
    repeats: Repeats = 10
    #: The settings to compare, by the names that tables and legends give them.
    solvers: dict[str, Solver] = Field(min_length=1)

    @model_validator(mode="after")
    def _can_vary(self) -> Self:
        if self.vary == "size" and self.problem.random is None:
            raise ValueError('vary = "size" needs random matrices, not given ones.')
        return self

    def trials(self) -> list[Row]:
        axes = {"kind": self.kinds, "solver": self.solvers, self.vary: sorted(self.values)}
        return grid(**axes, repeat=range(self.repeats))

    def check(self, seed: int) -> None:
        for where in select(self.trials(), repeat=0):
            problem, solver = self._prepare(where, seed)
            solver.check(problem)

    def measure(self, trial: Trial) -> list[Row]:
        problem, solver = self._prepare(trial.where, trial.config_seed)
        result = solver.solve(problem, trial.seed)
        error = worst_chordal(result.eigenvalues, reference_eigenvalues(problem))
        return [{"error": error, **outcome(result)}]

    def summarise(self, rows: list[Row], seed: int) -> Summary:
        table = []
        for key, runs in groups(rows, "kind", "solver", self.vary):
            row = key | {"runs": len(runs), "converged": len(select(runs, status="converged"))}
            for name in ("error", "loss", "circuits", "shots", "seconds"):
                row |= quartiles(name, column(runs, name))
            table.append(row)
        medians = "error_median", "loss_median", "circuits_median", "seconds_median"
        text = as_text(table, "kind", "solver", self.vary, "runs", "converged", *medians)
        return Summary(text, {"summary": table}, {f"error-vs-{self.vary}": self._figure(table)})

    def _prepare(self, where: Row, seed: int) -> tuple[Problem, Solver]:
        matrices, solver, value = self.problem, self.solvers[where["solver"]], where[self.vary]
        if self.vary == "size" and not (
            solver.circuit or solver.k or solver.target or solver.ansatz
        ):
            solver = solver.model_copy(update={"circuit": "paper"})  # one circuit for every size
        if self.vary == "depolarizing":
            if not 0 <= value <= 1:
                raise ValueError(f"values must be probabilities from 0 to 1; got {value}.")
            device = Device.model_validate(dict(solver.device) | {"depolarizing": value})
            solver = solver.model_copy(update={"device": device})
        elif self.vary == "layers":
            layers = check_at_most(
                "Each of values", check_count("Each of values", value), MOST_LAYERS
            )
            solver = solver.model_copy(update={"layers": layers})
        elif matrices.random:
            size = check_at_most("Each of values", check_count("Each of values", value), MAX_SIZE)
            random = matrices.random.model_copy(update={"size": size})
            matrices = matrices.model_copy(update={"random": random})
        return matrices.draw(where["kind"], seed, where["repeat"]), solver

    def _figure(self, table: list[Row]) -> Figure:
        _, axes = panels(1, 2)
        for index, (key, line) in enumerate(groups(table, "solver", "kind")):
            for panel, name in zip(axes, ("error", "circuits"), strict=True):
                label = verbatim(f"{key['kind']}, {key['solver']}")
                median_with_band(panel, line, self.vary, name, label=label, **style(index))
        for panel, label in zip(axes, (CHORDAL_ERROR, "circuits"), strict=True):
            if self.vary == "size":
                panel.set_xscale("log")
            if self.vary == "depolarizing":  # logarithmic, but with a place for zero
                panel.set_xscale("symlog", linthresh=min(filter(None, self.values), default=1))
            panel.set_xticks(self.values, [f"{value:g}" for value in self.values])
            panel.set_xticks([], minor=True)
            panel.set(xlabel=_AXES[self.vary], ylabel=label, yscale="log")
        return with_legend(panel, 4, f"median and quartiles of {self.repeats} runs")
