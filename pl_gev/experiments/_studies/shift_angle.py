"""The four-term rule's variance against its shift angle, measured and predicted."""

import math

import numpy as np
from matplotlib.figure import Figure
from pydantic import Field, field_validator
from scipy.optimize import minimize_scalar

from pl_gev import gradients
from pl_gev._loss_circuits import make_circuit
from pl_gev._losses.opening import open_backend
from pl_gev.experiments._fields import Positive, Several, Shots
from pl_gev.experiments._figures import facets, style, with_legend
from pl_gev.experiments._studies.base import Summary, Trial
from pl_gev.experiments._studies.point import Point, Sampling
from pl_gev.experiments._tables import Row, as_text, column, grid, select

_MARKS = {"best": "best shift", "paper": "the paper's π/3", "equidistant": "equidistant rule"}


class ShiftAngle(Sampling):
    shifts: Several[Positive] = Field(default=[0.2, 0.4, 0.6, 0.9, 1.2, 1.4, 1.8, 2.1, 2.4, 2.8])
    total_shots: Shots = 10**7

    @field_validator("shifts")
    @classmethod
    def _legal(cls, shifts: list[float]) -> list[float]:
        for shift in shifts:
            gradients.four_term(shift)
            if shift > math.pi:
                raise ValueError(f"shifts are in radians, between 0 and pi; got {shift}.")
        return shifts

    def trials(self) -> list[Row]:
        return grid(circuit=self.circuits, choice=[*_MARKS, *self.shifts])

    def check(self, seed: int) -> None:
        if "expval" in self.circuits:
            raise ValueError(
                '"expval" needs no four-term rule; compare its rules by gradient-error.'
            )
        point = Point.draw(self, "EV", self.layers, seed)
        for circuit in self.circuits:
            self.estimator(point, circuit, gradients.equidistant(), self.total_shots, seed)

    def measure(self, trial: Trial) -> list[Row]:
        circuit, choice = trial.where["circuit"], trial.where["choice"]
        point = Point.draw(self, "EV", self.layers, trial.config_seed)
        shift: float | None = {"paper": math.pi / 3, "equidistant": None}.get(choice, choice)
        if choice == "best":
            shift = self._best_shift(point, circuit)
        rule = gradients.equidistant() if shift is None else gradients.four_term(shift)
        estimator = self.estimator(point, circuit, rule, self.total_shots, trial.seed)
        predicted = self._predicted_variance(point, circuit, rule)
        return [{"shift": shift, "predicted": predicted, **self.statistics(point, estimator)}]

    def summarise(self, rows: list[Row], seed: int) -> Summary:
        point = Point.draw(self, "EV", self.layers, seed)
        shifts = np.pi * (np.arange(120) + 0.5) / 120
        curve = [
            at | {"predicted": self._predicted_at(point, **at)}
            for at in grid(circuit=self.circuits, shift=shifts.tolist())
        ]
        marked = [row for row in rows if row["choice"] in _MARKS]
        ratios = column(rows, "variance") / column(rows, "predicted")
        text = (
            f"The variance of an EV gradient from {self.total_shots:.3g} shots, over "
            f"{self.repeats} repeats on {self.device.name}:\n\n"
            f"{as_text(marked, 'circuit', 'choice', 'shift', 'variance', 'predicted')}\n\n"
            f"Over all shifts, measured / predicted is {ratios.min():.3f} to {ratios.max():.3f}."
        )
        return Summary(text, {"predicted": curve}, {"variance-vs-shift": _figure(rows, curve)})

    def _best_shift(self, point: Point, circuit: str) -> float:
        # The weights have a pole at π/2, so each side has a minimum of its own.
        minima = [
            minimize_scalar(
                lambda shift: self._predicted_at(point, circuit, shift),
                bounds=(start + 0.01, start + math.pi / 2 - 0.01),
            )
            for start in (0, math.pi / 2)
        ]
        return float(min(minima, key=lambda minimum: minimum.fun).x)

    def _predicted_at(self, point: Point, circuit: str, shift: float) -> float:
        return self._predicted_variance(point, circuit, gradients.four_term(shift))

    def _predicted_variance(self, point: Point, circuit: str, rule: gradients.ShiftRule) -> float:
        """Σ weight² · Var L(θ + shift), since the circuits are sampled independently."""
        built = make_circuit(circuit, point.setup)
        exact = open_backend(built, "model", None, np.random.default_rng(0))
        squared = gradients.ShiftRule(rule.shifts, np.square(rule.weights).tolist())
        shots = self.total_shots // (1 + len(rule.shifts) * point.params.size)
        variances = squared(lambda stack: built.variance(exact.losses(stack)), point.params)
        return float(variances.sum() / shots)


def _figure(rows: list[Row], curve: list[Row]) -> Figure:
    for panel, members in facets(rows, "circuit"):
        line = select(curve, circuit=members[0]["circuit"])
        panel.plot(column(line, "shift"), column(line, "predicted"), "grey", label="predicted")
        swept = [row for row in members if row["choice"] not in _MARKS]
        panel.plot(column(swept, "shift"), column(swept, "variance"), "k.", label="measured")
        for index, (choice, label) in enumerate(_MARKS.items()):
            look = style(index)
            for row in select(members, choice=choice):
                if row["shift"] is None:
                    panel.axhline(row["variance"], color=look["color"], ls="--", label=label)
                else:
                    panel.plot(row["shift"], row["variance"], ls="none", label=label, **look)
        variances = column(members, "variance")
        panel.set(xlabel="shift α (radians)", ylabel="variance of the gradient", yscale="log")
        if variances.min() > 0:
            panel.set_ylim(0.7 * variances.min(), 3 * variances.max())
    return with_legend(panel, columns=5)
