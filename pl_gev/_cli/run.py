"""``pl-gev run``: the experiment in a config file."""

from argparse import Namespace

from pl_gev import experiments
from pl_gev._cli.console import Status, on_terminal, show


def run_command(arguments: Namespace) -> Status:
    outcome = experiments.run(
        arguments.config,
        arguments.out,
        workers=arguments.workers,
        scheduler=arguments.scheduler,
        quick=arguments.quick,
        progress=on_terminal(),
    )
    show(outcome.report.rstrip("\n"))
    return Status.DONE if outcome.ok else Status.FELL_SHORT
