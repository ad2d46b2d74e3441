"""Steps of the model's descent, taken again with the paper's real circuit and shift rules."""

from typing import Annotated

import numpy as np
from pydantic import Field

from pl_gev import gradients
from pl_gev._losses.loss import Loss
from pl_gev._problems.problem import Problem
from pl_gev.experiments._fields import KindName, Positive, Several, Whole, at_most
from pl_gev.experiments._solver_settings import Device
from pl_gev.experiments._studies.base import Summary, Trial
from pl_gev.experiments._studies.descent import Descent
from pl_gev.experiments._studies.ensemble import PaperSetting
from pl_gev.experiments._tables import Row, as_text, grid

_MOST_ITERATIONS = 1_000_000  # The angles of each are kept.
_PAPER_RULES = {"GEV": gradients.two_term(), "EV": gradients.four_term(np.pi / 3)}


class CrossCheck(PaperSetting):
    iterations: Several[Annotated[Whole, at_most(_MOST_ITERATIONS)]] = Field(default=[0, 100, 1000])
    device: Device = Device(name="lightning.qubit")
    #: The largest difference, in the loss or in an angle, that counts as agreement.
    tolerance: Positive = 1e-10

    def trials(self) -> list[Row]:
        return grid(kind=self.kinds, iteration=self.iterations)

    def check(self, seed: int) -> None:
        super().check(seed)
        for kind in self.kinds:
            self._loss(self.problem.draw(kind, seed), kind, seed)

    def measure(self, trial: Trial) -> list[Row]:
        kind = trial.where["kind"]
        problem = self.problem.draw(kind, trial.config_seed)
        descent = Descent([problem], self.layers, None)
        stretch = descent.advance(trial.where["iteration"] + 2)
        before, after = stretch.params[-2:, 0]
        loss = self._loss(problem, kind, trial.seed)
        value, gradient = loss.value_and_gradient(before)
        moved = before - stretch.steps[-2, 0] * gradient
        return [
            {
                "model_loss": stretch.losses[-2, 0],
                "loss_difference": abs(value - stretch.losses[-2, 0]),
                "largest_move": np.abs(after - before).max(),
                "angle_difference": np.abs(after - moved).max(),
                "circuits": loss.circuits,
            }
        ]

    def summarise(self, rows: list[Row], seed: int) -> Summary:
        worst = np.max([[row["loss_difference"], row["angle_difference"]] for row in rows])
        agree = bool(worst <= self.tolerance)
        verdict = (
            f"The model and the paper's circuit on {self.device.name} "
            f"{'agree' if agree else 'DISAGREE'}: the largest difference is {worst:.1e}, and "
            f"the tolerance {self.tolerance:g}."
        )
        return Summary(f"{as_text(rows)}\n\n{verdict}", ok=agree)

    def _loss(self, problem: Problem, kind: KindName, seed: int) -> Loss:
        device = self.device.build(seed)
        return Loss(problem, self.layers, device=device, gradient=_PAPER_RULES[kind], seed=seed)
