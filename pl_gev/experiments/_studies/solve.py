"""One problem solved once, with its eigenvalues beside SciPy's."""

import numpy as np

from pl_gev._base.spectra import match_chordal
from pl_gev._loss_circuits import make_circuit
from pl_gev._problems.problem import Problem
from pl_gev._problems.setup import Setup
from pl_gev.experiments._fields import KindName
from pl_gev.experiments._problems import reference_eigenvalues
from pl_gev.experiments._solver_settings import Solver, outcome
from pl_gev.experiments._studies.base import Study, Summary, Trial
from pl_gev.experiments._tables import Row, as_text, for_markdown


class Solve(Study):
    #: By default GEV, unless there is no B.
    kind: KindName | None = None
    solver: Solver = Solver()

    def trials(self) -> list[Row]:
        return [{"kind": self._kind}]

    def check(self, seed: int) -> None:
        self.solver.check(self._problem(seed))

    def measure(self, trial: Trial) -> list[Row]:
        problem = self._problem(trial.config_seed)
        result = self.solver.solve(problem, trial.seed, progress=trial.progress)
        found = np.sort(result.eigenvalues) if result.target is None else result.eigenvalues
        reference, distances = match_chordal(found, reference_eigenvalues(problem))
        widest = max(result.stages, key=lambda stage: stage.qubits)
        run = outcome(result) | {
            "size": problem.size,
            "circuit": result.circuit,
            "qubits": make_circuit(result.circuit, Setup.of(widest)).width,
            "strategy": result.strategy,
            "optimizer": result.optimizer,
            "gradient": result.gradient,
            "read_amplitudes": result.read_amplitudes,
            "complete": bool(result.complete),
        }
        return [
            {
                "real": ours.real,
                "imag": ours.imag,
                "scipy_real": theirs.real,
                "scipy_imag": theirs.imag,
                "chordal_error": distance,
                **run,
            }
            for ours, theirs, distance in zip(found, reference, distances, strict=True)
        ]

    def summarise(self, rows: list[Row], seed: int) -> Summary:
        run = rows[0]
        table = [
            {
                "eigenvalue": f"{complex(row['real'], row['imag']): .10g}",
                "SciPy": f"{complex(row['scipy_real'], row['scipy_imag']): .10g}",
                "chordal error": f"{row['chordal_error']:.1e}",
            }
            for row in rows
        ]
        # Trials that release 0.1.0 saved lack these two columns.
        size, circuit = (
            run.get("size", len(rows)),
            run.get("circuit", self.solver.circuit or "paper"),
        )
        shots = f" with {run['shots']:,} shots" if run["shots"] else ""
        text = (
            f"A {size} x {size} {run['kind']} problem on the {circuit} "
            f"circuit: {run['qubits']} qubits on {self.solver.device.name}.\n\n{as_text(table)}\n\n"
            f"status:   {run['status']} after {run['iterations']} iterations "
            f"({run['strategy']} strategy, {run['optimizer']}, gradient by "
            f"{for_markdown(run['gradient'])})\n"
            f"loss:     {run['loss']:.1e}\n"
            f"circuits: {run['circuits']:,}{shots}"
        )
        if run.get("read_amplitudes"):
            text += "\n\nTraining read amplitudes, which no quantum computer gives."
        if not run.get("complete", True):
            text += "\n\nThese are not known to be the eigenvalues that were asked for."
        return Summary(text, ok=run["status"] == "converged")

    @property
    def _kind(self) -> KindName:
        return self.kind or self.problem.kinds[0]

    def _problem(self, seed: int) -> Problem:
        return self.problem.draw(self._kind, seed)
