"""What the command writes, and the status it ends with."""

import json
import os
import sys
from enum import IntEnum
from typing import Any

from pl_gev._cli.flags import in_flags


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
