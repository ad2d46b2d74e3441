"""How the readers report what is wrong with a file."""

from collections.abc import Iterator
from contextlib import contextmanager

SAVE_AGAIN = "Save or download the file again."


class FileFault(ValueError):
    """A cause and its remedy; `read_matrix` adds the file's name."""

    def __init__(self, cause: str, remedy: str, line: int | None = None) -> None:
        super().__init__(f"{cause}. {remedy}")
        self.line = line


@contextmanager
def reporting_damage(kind: str) -> Iterator[None]:
    """Turn whatever a library's reader raises on damaged bytes into a fault."""
    try:
        yield
    except FileFault:
        raise
    except Exception as error:  # They raise a dozen types, few of them documented.
        raise FileFault(
            f"this {kind} is damaged or cut short ({excerpt(str(error), 100)})", SAVE_AGAIN
        ) from error


def excerpt(text: str, length: int = 40) -> str:
    """Quote the file's own text, kept short and free of control characters."""
    return repr(text if len(text) <= length else text[:length] + "...")
