"""Bias, variance and error of gradient rules at equal total shots, with what each costs."""

import numpy as np
from matplotlib.figure import Figure

from pl_gev._losses.gradient_estimator import Estimator
from pl_gev.experiments._fields import Count, Several, Shots
from pl_gev.experiments._figures import LITERAL, facets, style, verbatim, with_legend, wrapped
from pl_gev.experiments._rules import Rule
from pl_gev.experiments._solver_settings import AnsatzTable
from pl_gev.experiments._studies.base import StudyOfKinds, Summary, Trial
from pl_gev.experiments._studies.point import Point, Sampling
from pl_gev.experiments._tables import Row, as_text, column, grid, groups, select


class GradientError(Sampling, StudyOfKinds):
    gradients: Several[Rule]
    ansatz: AnsatzTable | None = None
    #: The columns that the loss counts.
    k: Count | None = None
    #: Shots for one gradient, over all its circuits. Without them, values are exact.
    total_shots: Several[Shots] | None = None

    def trials(self) -> list[Row]:
        return grid(
            kind=self.kinds,
            circuit=self.circuits,
            gradient=[rule.label for rule in self.gradients],
            total_shots=self.total_shots or [None],
        )

    def check(self, seed: int) -> None:
        for where in self.trials():
            self._prepare(Trial(where, seed, seed))

    def measure(self, trial: Trial) -> list[Row]:
        return [self.statistics(*self._prepare(trial))]

    def summarise(self, rows: list[Row], seed: int) -> Summary:
        budgets = {row["total_shots"] for row in rows}
        most = max(budgets)
        shown = select(rows, total_shots=most)
        setting = "with exact values" if most is None else f"at {most:.3g} shots a gradient"
        figures = {"bias-and-spread": self._bars(shown, setting)}
        if len(budgets) > 1:
            figures["error-vs-shots"] = self._curves(rows)
        errors = "bias", "bias_floor", "variance", "rms_error", "gradient_norm"
        costs = "circuits_per_gradient", "seconds_per_gradient"
        table = as_text(shown, "kind", "circuit", "gradient", *errors, *costs)
        text = f"{self.repeats} gradients each on {self.device.name}, {setting}:\n\n{table}"
        return Summary(text, figures=figures)

    def _prepare(self, trial: Trial) -> tuple[Point, Estimator]:
        where = trial.where
        ansatz, seed = self.ansatz and self.ansatz.build(), trial.config_seed
        point = Point.draw(self, where["kind"], self.layers, seed, where["circuit"], ansatz, self.k)
        (rule,) = (rule for rule in self.gradients if rule.label == where["gradient"])
        built = rule.build(trial.seed, allow_bias=True)
        return point, self.estimator(
            point, where["circuit"], built, where["total_shots"], trial.seed
        )

    def _curves(self, rows: list[Row]) -> Figure:
        labels = [rule.label for rule in self.gradients]
        for panel, members in facets(rows, "circuit", "kind", sharex=True, sharey=True):
            for key, line in groups(members, "gradient"):
                line.sort(key=lambda row: row["total_shots"])
                panel.loglog(
                    column(line, "total_shots"),
                    column(line, "rms_error"),
                    label=verbatim(key["gradient"]),
                    fillstyle="none",
                    **style(labels.index(key["gradient"])),
                )
            panel.axhline(members[0]["gradient_norm"], color="grey", ls=":", label="exact norm")
            panel.set(xlabel="shots for one gradient", ylabel="RMS error of the gradient")
            panel.label_outer()
        return with_legend(panel, columns=4)

    def _bars(self, rows: list[Row], setting: str) -> Figure:
        labels = [rule.label for rule in self.gradients]
        for panel, members in facets(rows, "circuit", "kind", sharex=True, sharey=True):
            places = [labels.index(row["gradient"]) for row in members]
            spread = np.sqrt(column(members, "variance"))
            panel.plot(column(members, "bias"), places, ls="none", label="bias", **style(0))
            panel.plot(spread, places, ls="none", label="standard deviation", **style(1))
            floor = column(members, "bias_floor")
            panel.plot(floor, places, "k|", markersize=12, label="smallest bias that shows")
            if column(members, "bias").any():
                panel.set_xscale("log", nonpositive="mask")
            panel.set_yticks(range(len(labels)), list(map(wrapped, labels)), **LITERAL)
            panel.set(xlabel=f"norm, {setting}", ylim=(len(labels) - 0.5, -0.5))
            panel.label_outer()
        return with_legend(panel)
