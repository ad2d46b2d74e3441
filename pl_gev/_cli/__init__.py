"""The ``pl-gev`` command: choosing a subcommand, and turning its end into an exit status."""

import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from importlib import import_module

from pl_gev._cli.arguments import build_parser
from pl_gev._cli.console import Status, show_warning, tell


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line on ``argv``, by default the process's own. Returns the exit status."""
    parser = build_parser()
    try:
        arguments = parser.parse_args(argv)
        if arguments.command is None:
            parser.exit(Status.BAD_INPUT, parser.format_help())
        return _run(arguments)
    except SystemExit as stop:  # after the help, the version, a mistaken flag or a closed pipe
        return int(stop.code or 0)


def _run(arguments: Namespace) -> int:
    try:
        with warnings.catch_warnings():
            warnings.showwarning = show_warning
            # Imported only now, so that --help waits for neither NumPy nor PennyLane.
            name = arguments.command
            module = import_module(f"pl_gev._cli.{'eig' if name == 'estimate' else name}")
            return int(getattr(module, f"{name}_command")(arguments))
    except KeyboardInterrupt:
        tell(f"interrupted. {_how_to_resume(arguments)}")
        return Status.INTERRUPTED
    except (ValueError, ImportError) as error:
        tell(f"error: {error}")
        return Status.BAD_INPUT
    except Exception as error:
        if sys.flags.dev_mode:
            raise
        cause = f"{type(error).__name__}: {str(error).rstrip('.')}"
        tell(f"error: the run failed with {cause}. {_how_to_resume(arguments)}")
        return Status.FAILED


def _how_to_resume(arguments: Namespace) -> str:
    if arguments.command != "eig":
        return "Repeat the command to resume." if arguments.command == "run" else ""
    if arguments.checkpoint is None:
        return "With --checkpoint FILE, a run can resume where it stopped."
    if os.path.exists(arguments.checkpoint):
        return f"Repeat the command to resume from the checkpoint {arguments.checkpoint}."
    return "No checkpoint was written, as training had not begun."
