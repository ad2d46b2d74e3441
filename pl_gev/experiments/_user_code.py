"""The user's own functions: loading them, noticing changes, and saying where they raised."""

import hashlib
import inspect
import runpy
import traceback
from contextlib import suppress
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FrameType
from typing import Any

from pl_gev.experiments._tables import one_line

_PACKAGE = Path(__file__).parents[1]


def load_function(path: str, folder: Path, form: str) -> Any:
    source, _, name = path.rpartition(":")
    if not source:
        raise ValueError(f'function={path!r} must read "module:name" or "file.py:name".')
    file = str(folder / source)
    try:
        members = runpy.run_path(file) if source.endswith(".py") else import_module(source)
        found = members.get(name) if isinstance(members, dict) else getattr(members, name, None)
    except (Exception, SystemExit) as error:  # importing runs the user's code
        if not source.endswith(".py"):
            with suppress(Exception):
                file = getattr(find_spec(source), "origin", file)
        place = place_in(file, error)
        where = f" ({place})" if place else ""
        raise ValueError(f"cannot load {path!r}{where}: {describe(error)}") from error
    if found is None:
        raise ValueError(f"cannot load {path!r}: {source} defines no {name!r}.")
    if not callable(found):
        raise ValueError(f"{path!r} is not a function {form}.")
    return found


def digest_source(function: Any) -> str:
    source = b""
    with suppress(OSError, TypeError):  # typed at a prompt, or not a plain function
        source = Path(inspect.getfile(function)).read_bytes()
    return hashlib.sha256(source).hexdigest()


def describe(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"


def with_traceback(reason: str) -> str:
    """One line, then the traceback of the error being handled, fit to be saved as UTF-8."""
    details = traceback.format_exc().encode(errors="backslashreplace").decode()
    return f"{one_line(reason)}\n\n{details}"


def place_in(file: str, error: BaseException) -> str | None:
    """The last line of this file on the way to the error."""
    lines = [line for frame, line in _frames(error) if frame.f_code.co_filename == file]
    return f"{file}, line {lines[-1]}" if lines else None


def place_of(function: Any, error: BaseException) -> str | None:
    """Where the error arose, if that was during a call of this function of the user's."""
    code = _code(function)
    if code is None or Path(code.co_filename).is_relative_to(_PACKAGE):
        return None
    called = any(frame.f_code is code for frame, _ in _frames(error))
    return place_in(code.co_filename, error) if called else None


def _frames(error: BaseException) -> list[tuple[FrameType, int]]:
    return list(traceback.walk_tb(error.__traceback__))


def _code(function: Any) -> CodeType | None:
    """The code behind a function, a partial, a decorated function or a callable object."""
    function = inspect.unwrap(getattr(function, "func", function))
    return getattr(function, "__code__", None) or getattr(type(function).__call__, "__code__", None)
