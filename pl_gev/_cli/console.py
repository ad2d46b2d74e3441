"""What the command writes, in words for someone who typed flags, and the status it ends with."""

import json
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum
from typing import Any

_KEYWORDS = "accuracy|atol|checkpoint|circuit|device|gradient|mitigate|optimizer|strategy|target|k"
_SUBJECTS = "accuracy|layers|mitigate|retries|seed|shots"
_PYTHON_ONLY = re.compile(r"solve\(|throw=|pl_gev\.")


class Status(IntEnum):
    DONE = 0
    FELL_SHORT = 1
    BAD_INPUT = 2
    FAILED = 3
    # What a shell reports for a program ended by SIGINT and by SIGPIPE.
    INTERRUPTED = 130
    PIPE_CLOSED = 141


def show(text: str) -> None:
    """Print an answer, with escapes for any character that the console lacks."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    except BrokenPipeError:
        # Python flushes stdout once more as it exits, and would complain then.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(Status.PIPE_CLOSED)


def show_json(data: Any) -> None:
    show(json.dumps(data, allow_nan=False))


def tell(message: str) -> None:
    """Print a message on stderr, as one line."""
    if sys.stderr is not None:  # print() would fall back on stdout
        print("pl-gev:", *message.split(), file=sys.stderr)


def show_warning(message: Warning | str, *origin: Any, **details: Any) -> None:
    tell(f"warning: {in_flags(str(message))}")


def on_terminal() -> bool:
    """Whether someone is there to watch progress."""
    return sys.stderr is not None and sys.stderr.isatty()


def in_flags(message: str) -> str:
    """Spell ``circuit="direct"`` as ``--circuit direct``, and drop advice that needs Python."""
    first, *advice = re.split(r"(?<=\.) (?=[A-Z])", message)
    message = " ".join([first, *(part for part in advice if not _PYTHON_ONLY.search(part))])
    message = re.sub(rf"""\b({_KEYWORDS})=(["']?)([\w.-]+)\2""", r"--\1 \3", message)
    message = re.sub(r"\bmax_(shots|iterations|circuits|jobs)\b", r"--max-\1", message)
    message = message.replace("k= or an ansatz", "--k")
    message = message.replace("k and an ansatz", "--k and --ansatz")
    return re.sub(rf"^(?:{_SUBJECTS})\b|(?<!-)\ba?tol\b", r"--\g<0>", message)


@contextmanager
def errors_in_flags() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(in_flags(str(error))) from error
