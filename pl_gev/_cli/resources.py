"""``pl-gev resources``: what each circuit costs, side by side."""

from argparse import Namespace
from dataclasses import asdict
from itertools import groupby, product
from typing import Any

from tqdm import tqdm

from pl_gev._ansatz.user import template_named
from pl_gev._answers.display import as_columns
from pl_gev._base.checks import MAX_SIZE
from pl_gev._base.choices import CONTROLS, MARKINGS
from pl_gev._cli.console import Status, errors_in_flags, on_terminal, show, show_json
from pl_gev._cli.paths import read_inputs
from pl_gev._hardware.resources import resources
from pl_gev._loss_circuits import circuit_class
from pl_gev._problems.problem import Problem

# The circuits that are counted unless one is named.
_USUAL = ("direct", "paper")
# Each column's key, the two lines of its heading, and the format of its cells.
_COLUMNS = (
    ("circuit", "", "circuit", ""),
    ("marking", "", "marking", ""),
    ("controls", "", "controls", ""),
    ("qubits", "", "qubits", ""),
    ("depth", "", "depth", ","),
    ("two_qubit_gates", "two-qubit", "gates", ","),
    ("success_probability", "success", "chance", ".2g"),
    ("circuits_per_gradient", "circuits/", "gradient", ","),
    ("shots_per_circuit", "shots/", "circuit", ".2g"),
)


def resources_command(arguments: Namespace) -> Status:
    problems = _problems(arguments.problems)
    if arguments.standard and isinstance(problems[0], Problem):
        raise ValueError("--standard applies to sizes only; for one matrix, name one file.")
    with errors_in_flags():
        circuits = _USUAL if arguments.circuit is None else [arguments.circuit]
        jobs = [(p, c, variant) for p in problems for c in circuits for variant in _variants(c)]
        if isinstance(problems[0], Problem) and problems[0].size > MAX_SIZE:
            jobs = [job for job in jobs if job[2].get("marking") != "paper"]  # millions of gates
        progress = tqdm(jobs, disable=not on_terminal(), leave=False, unit=" circuits")
        rows = [_row(arguments, *job) for job in progress]
    if arguments.json:
        show_json(rows)
    else:
        show(_as_text(rows, arguments.accuracy))
    return Status.DONE


def _variants(circuit: str) -> list[dict[str, Any]]:
    if "marking" not in circuit_class(circuit).variants:
        return [{}]
    return [{"marking": m, "controls": c} for m, c in product(MARKINGS, CONTROLS)]


def _problems(words: list[str]) -> list[Problem | int]:
    sizes = [word.removeprefix("-").isdecimal() for word in words]
    if all(sizes):
        return list(dict.fromkeys(map(int, words)))
    if any(sizes) or len(words) > 2:
        raise ValueError(
            "Give either sizes, such as 4 8, or A_FILE and at most one B_FILE. "
            "Write ./4 for a file whose name is a number."
        )
    return [Problem(*read_inputs(words))]


def _row(
    arguments: Namespace, problem: Problem | int, circuit: str, variant: dict[str, Any]
) -> dict[str, Any]:
    options = {name: getattr(arguments, name) for name in ("gradient", "accuracy", "standard", "k")}
    options["ansatz"] = arguments.ansatz and template_named(arguments.ansatz)
    counted = resources(problem, arguments.layers, circuit=circuit, **variant, **options)
    if isinstance(problem, Problem):
        size, standard = problem.size, problem._kind.tied
    else:
        size, standard = problem, arguments.standard
    return {
        "size": size,
        "standard": standard,
        "circuit": circuit,
        "marking": variant.get("marking"),
        "controls": variant.get("controls"),
        **asdict(counted),
    }


def _as_text(rows: list[dict[str, Any]], accuracy: float) -> str:
    keys, upper, lower, formats = zip(*_COLUMNS, strict=True)
    parts = []
    for (size, standard, layers), group in groupby(
        rows, lambda row: (row["size"], row["standard"], row["layers"])
    ):
        cells = [
            [format(row[key] or "-", spec) for key, spec in zip(keys, formats, strict=True)]
            for row in group
        ]
        title = f"{size} x {size} {'matrix' if standard else 'pencil'}, layers: {layers}"
        parts.append(f"{title}\n{as_columns([upper, lower, *cells])}")
    note = (
        "Depth and gates count CNOTs and one-qubit gates, state preparation included.\n"
        f"Shots are for a standard error of {accuracy:g} in the loss."
    )
    return "\n\n".join([*parts, note])
