"""Between flags and Python: the keywords of solve(), and messages that name them."""

import inspect
import re
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pl_gev._scipy_style.dense import SETTINGS
from pl_gev._solving.solve import solve

_KEYWORDS = "accuracy|checkpoint|circuit|device|gradient|mitigate|optimizer|strategy|target|k"
_SUBJECTS = "accuracy|layers|mitigate|retries|seed|shots"
_PYTHON_ONLY = re.compile(r"solve\(|throw=|pl_gev\.")


def solver_settings(arguments: Namespace) -> dict[str, Any]:
    """The defaults, changed by each flag that was given and is named after a keyword."""
    keywords = inspect.signature(solve).parameters
    given = {name: value for name, value in vars(arguments).items() if value is not None}
    return SETTINGS | {name: value for name, value in given.items() if name in keywords}


def in_flags(message: str) -> str:
    """Spell ``circuit="direct"`` as ``--circuit direct``, and drop advice that needs Python."""
    first, *advice = re.split(r"(?<=\.) (?=[A-Z])", message)
    message = " ".join([first, *(part for part in advice if not _PYTHON_ONLY.search(part))])
    message = re.sub(rf"""\b({_KEYWORDS})=(["']?)([\w.-]+)\2""", r"--\1 \3", message)
    message = re.sub(r"\bmax_(shots|iterations|circuits|jobs)\b", r"--max-\1", message)
    message = message.replace("k= or an ansatz", "--k")
    return re.sub(rf"^(?:{_SUBJECTS})\b|\btol\b", r"--\g<0>", message)


@contextmanager
def errors_in_flags() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(in_flags(str(error))) from error
