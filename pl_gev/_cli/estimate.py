"""``pl-gev estimate``: what ``pl-gev eig`` would take with the same flags."""

import sys
from argparse import Namespace
from contextlib import redirect_stdout
from dataclasses import asdict

from pl_gev._cli.console import Status, errors_in_flags, show, show_json
from pl_gev._cli.eig import solver_settings
from pl_gev._cli.paths import read_inputs
from pl_gev._solving.solve import estimate


def execute(arguments: Namespace) -> Status:
    matrices = read_inputs([p for p in (arguments.a_file, arguments.b_file) if p is not None])
    with errors_in_flags(), redirect_stdout(sys.stderr):
        expected = estimate(*matrices, **solver_settings(arguments))
    if arguments.json:
        show_json(asdict(expected))
    else:
        show(str(expected))
    return Status.DONE
