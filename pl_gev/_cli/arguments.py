"""The subcommands and their flags. Values are checked by the library, which is not loaded yet."""

import re
from argparse import ArgumentParser, ArgumentTypeError, RawDescriptionHelpFormatter
from collections.abc import Iterable
from typing import Any, NoReturn

from pl_gev import __version__
from pl_gev._base.choices import (
    CIRCUITS,
    GRADIENTS,
    MITIGATIONS,
    OPTIMIZERS,
    STRATEGIES,
    TARGETS,
)
from pl_gev._cli.console import Status, show, tell

_EIG_EPILOG = """\
examples:
  echo "[1 2; 3 4]" | pl-gev eig -
  pl-gev eig model.mat:K model.mat:M --check --plot spectrum.png
  pl-gev eig hamiltonian.txt --k 2 --target lowest
  pl-gev eig A.csv --device lightning.qubit --circuit paper
  pl-gev eig A.csv --max-shots 1e8 --checkpoint run.npz

exit status: 0 solved, 1 not converged, 2 bad input, 3 the run failed"""

_ESTIMATE_EPILOG = """\
examples:
  pl-gev estimate A.csv B.csv --max-shots 5e5 --max-jobs 50
  pl-gev estimate hamiltonian.txt --k 1 --shots 4000 --device qiskit.aer --mitigate zne"""

_RESOURCES_EPILOG = """\
examples:
  pl-gev resources
  pl-gev resources 4 64 --layers 10
  pl-gev resources A.mtx B.mtx --json"""


class _Parser(ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break as soon as a flag is added.
        super().__init__(**options, allow_abbrev=False, formatter_class=RawDescriptionHelpFormatter)

    def print_help(self, file: Any = None) -> None:
        show(self.format_help().rstrip())

    def error(self, message: str) -> NoReturn:
        tell(f"error: {message}. See `{self.prog} --help`.")
        self.exit(Status.BAD_INPUT)


def build_parser() -> ArgumentParser:
    parser = _Parser(
        prog="pl-gev",
        description="Eigenvalues of matrices and pencils by variational Schur decomposition.",
        epilog="`pl-gev COMMAND --help` describes a command.",
    )
    parser.add_argument("--version", action="version", version=f"pl-gev {__version__}")
    commands = parser.add_subparsers(dest="command", title="commands")

    def command(name: str, summary: str, epilog: str | None = None) -> ArgumentParser:
        sentence = f"{summary[0].upper()}{summary[1:]}."
        return commands.add_parser(name, help=summary, description=sentence, epilog=epilog)

    _describe_eig(command("eig", "find the eigenvalues of matrices in files", _EIG_EPILOG))
    summary = "tell the jobs, shots and QPU time of eig, and run nothing"
    _describe_estimate(command("estimate", summary, _ESTIMATE_EPILOG))
    _describe_resources(command("resources", "count qubits, gates and shots", _RESOURCES_EPILOG))
    _describe_run(command("run", "run the experiment in a config file"))
    return parser


def _describe_eig(parser: ArgumentParser) -> None:
    _describe_solving(parser)
    add = parser.add_argument_group("output").add_argument
    add("--check", action="store_true", help="put SciPy's eigenvalues alongside")
    add("--plot", metavar="FILE", help="draw the spectrum and convergence: .png, .pdf or .svg")
    add("--out", metavar="FILE", help="save the whole result (.npz) for pl_gev.Result.load")
    add("--json", action="store_true", help="print JSON in place of the table")


def _describe_estimate(parser: ArgumentParser) -> None:
    _describe_solving(parser)
    parser.add_argument("--json", action="store_true", help="print JSON in place of the sentence")


def _describe_solving(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "a_file",
        metavar="A_FILE",
        help="text, CSV, JSON, Matrix Market, Harwell-Boeing, .npy, .npz, .mat or a Pauli sum; "
        "- is standard input, and FILE:NAME picks a variable",
    )
    add("b_file", metavar="B_FILE", nargs="?", help="with B, solve A x = lambda B x")

    add = parser.add_argument_group("which eigenvalues").add_argument
    add("-k", "--k", metavar="K", type=_count, help="find only this many (default: all)")
    add(
        "--target",
        metavar="WHERE",
        type=_target,
        help=f"the real parts that are {' or '.join(TARGETS)} (default with --k: {TARGETS[0]}), "
        "inf for the largest magnitudes, or a number to be near, such as --target=-1+2j",
    )

    add(
        "--states",
        metavar="BITS",
        type=lambda text: text.split(","),
        help="the basis states on which the ansatz acts, one for each eigenvalue: 1100,1001",
    )

    add = parser.add_argument_group("method").add_argument
    _add_choice(add, "--circuit", CIRCUITS, "direct, or expval for a large Pauli sum with --ansatz")
    _add_ansatz(add)
    add(
        "--device",
        metavar="NAME",
        help="model (default), the closed-form simulator, or a PennyLane device such as "
        "lightning.qubit or qiskit.aer",
    )
    _add_choice(add, "--gradient", GRADIENTS, "auto")
    _add_choice(add, "--optimizer", OPTIMIZERS, "auto")
    _add_choice(
        add, "--strategy", STRATEGIES, "deflation, or joint if --layers or the optimizer asks"
    )
    _add_layers(add)
    add("--shots", metavar="N", type=_count, help="shots for each circuit (default: exact values)")
    _add_choice(add, "--mitigate", MITIGATIONS, "none")
    add("--retries", metavar="N", type=int, help="of a job after a transient error (default: 2)")
    add("--seed", metavar="N", type=int, help="seeds the starts and the shots (default: 0)")

    add = parser.add_argument_group("stopping and resuming").add_argument
    add("--tol", metavar="LOSS", type=float, help="the loss to reach (default: as low as it goes)")
    add("--atol", metavar="SIZE", type=float, help="the residual that is enough, in the units of A")
    add("--max-iterations", metavar="N", type=_count, help="a limit for the whole run")
    add("--max-shots", metavar="N", type=_count, help="a limit for the whole run; turns shots on")
    add("--max-circuits", metavar="N", type=_count, help="a limit for the whole run")
    add("--max-jobs", metavar="N", type=_count, help="a limit on submissions to the device")
    add("--checkpoint", metavar="FILE", help="write after each iteration, and resume if it exists")


def _describe_resources(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "problems",
        metavar="SIZE|FILE",
        nargs="*",
        default=["2", "4", "8", "16"],
        help="numbers of rows (default: 2 4 8 16), or A_FILE [B_FILE]",
    )
    add("--standard", action="store_true", help="a size stands for one matrix, not a pencil")
    _add_choice(add, "--circuit", CIRCUITS, "direct and paper")
    add("-k", "--k", metavar="K", type=_count, help="count only the first K columns of the loss")
    _add_ansatz(add)
    _add_layers(add)
    _add_choice(add, "--gradient", GRADIENTS, "auto", default="auto")
    add(
        "--accuracy",
        metavar="ERROR",
        type=float,
        default=0.01,
        help="the standard error of the loss that shots are counted for (default: %(default)s)",
    )
    add("--json", action="store_true", help="print JSON in place of the table")


def _describe_run(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("config", metavar="CONFIG", help="a TOML file, or a shipped config such as quickstart")
    add("--out", metavar="DIR", help="the folder for the results")
    add("--workers", metavar="N", type=int, help="the number of local processes")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")
    add("--quick", action="store_true", help="run the config's small version")


def _add_choice(add: Any, flag: str, names: Iterable[str], usual: str, **options: Any) -> None:
    add(flag, metavar="NAME", help=f"{', '.join(names)} (default: {usual})", **options)


def _add_ansatz(add: Any) -> None:
    add(
        "--ansatz",
        metavar="TEMPLATE",
        help="a template of PennyLane's, such as SimplifiedTwoDesign",
    )


def _add_layers(add: Any) -> None:
    add(
        "--layers", metavar="M", type=int, help="of the joint ansatz (default: enough for the size)"
    )


def _target(text: str) -> complex | str:
    if text in TARGETS:
        return text
    try:
        return complex(re.sub(r"i(?!n)", "j", text.replace(" ", "")))
    except ValueError:
        raise ArgumentTypeError(
            f"{text!r} is neither a number nor {' or '.join(TARGETS)}"
        ) from None


def _count(text: str) -> int:
    """A whole number, which may be written like 1e8."""
    try:
        if float(text).is_integer():
            return int(float(text))
    except ValueError:
        pass
    raise ArgumentTypeError(f"{text!r} is not a whole number such as 1000 or 1e8")
