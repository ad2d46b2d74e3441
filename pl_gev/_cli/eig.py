"""``pl-gev eig``, from matrix files to eigenvalues; and ``estimate``, for what that would take."""

import inspect
import sys
from argparse import Namespace
from contextlib import redirect_stdout
from dataclasses import asdict
from typing import Any

import numpy as np

from pl_gev._ansatz.user import template_named
from pl_gev._answers import display
from pl_gev._answers.display import as_columns
from pl_gev._answers.result import Result
from pl_gev._base.errors import ConvergenceError
from pl_gev._cli.console import (
    Status,
    errors_in_flags,
    in_flags,
    on_terminal,
    show,
    show_json,
    tell,
)
from pl_gev._cli.outputs import as_json, plot_format, save_plot, scipy_eigenvalues
from pl_gev._cli.paths import check_outputs, read_inputs
from pl_gev._scipy_style.dense import SETTINGS, solved
from pl_gev._solving.solve import estimate, solve


def eig_command(arguments: Namespace) -> Status:
    inputs = [path for path in (arguments.a_file, arguments.b_file) if path is not None]
    outputs = {f"--{name}": getattr(arguments, name) for name in ("out", "plot", "checkpoint")}
    check_outputs(outputs, inputs)
    if arguments.plot is not None:
        plot_format(arguments.plot)
    matrices, settings = read_inputs(inputs), solver_settings(arguments)

    result = _solve(matrices, settings)
    classical = scipy_eigenvalues(matrices, result.eigenvalues) if arguments.check else None
    # Files come first, in case the reader of a pipe has left; a full disk still loses no answer.
    try:
        if arguments.out is not None:
            result.save(arguments.out)
        if arguments.plot is not None:
            save_plot(arguments.plot, result, classical)
    finally:
        if arguments.json:
            show_json(as_json(result, classical))
        else:
            table = as_columns(display.rows(result, classical, by_real_part=result.target is None))
            *notes, provenance = display.notes(result)
            show("\n".join([table, "", *notes, in_flags(provenance)]))
    return Status.DONE if result.converged else Status.FELL_SHORT


def solver_settings(arguments: Namespace) -> dict[str, Any]:
    """The defaults, changed by each flag that was given and is named after a keyword."""
    keywords = inspect.signature(solve).parameters
    given = {name: value for name, value in vars(arguments).items() if value is not None}
    settings = SETTINGS | {name: value for name, value in given.items() if name in keywords}
    if arguments.ansatz is not None:
        settings["ansatz"] = template_named(arguments.ansatz)
    if arguments.ansatz or arguments.states or arguments.circuit == "expval":
        # Balancing would mix the scales of the rows, for which such an ansatz is not made.
        settings.update(circuit=arguments.circuit or "auto", balance=None)
    return settings


def _solve(matrices: list[Any], settings: dict[str, Any]) -> Result:
    try:
        # Whatever a plugin prints must stay out of the answer.
        with errors_in_flags(), redirect_stdout(sys.stderr):
            if settings == SETTINGS and all(isinstance(m, np.ndarray) for m in matrices):
                return solved(*matrices, progress=on_terminal())
            return solve(*matrices, **settings, progress=on_terminal())
    except ConvergenceError as error:
        tell(in_flags(str(error)))
        return error.result


def estimate_command(arguments: Namespace) -> Status:
    matrices = read_inputs([p for p in (arguments.a_file, arguments.b_file) if p is not None])
    with errors_in_flags(), redirect_stdout(sys.stderr):
        expected = estimate(*matrices, **solver_settings(arguments))
    if arguments.json:
        show_json(asdict(expected))
    else:
        show(str(expected))
    return Status.DONE
