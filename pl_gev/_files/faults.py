"""How the readers report what is wrong with a file, or too large to hold in memory."""

from collections.abc import Iterator
from contextlib import contextmanager

SAVE_AGAIN = "Save or download the file again."
MAX_ORDER = 4096
MAX_BYTES = 2**30
# Room for any file but one that opens like a large matrix.
USUAL_BYTES = 64 * 2**20
# How much of a file tells its format.
HEAD = 2**20
MAX_TERMS = 2_000_000
MAX_VARIABLES = 50_000

_SAVE_LESS = "Save the matrix alone, as .npy or .mat."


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


def check_bytes(count: int, limit: int = MAX_BYTES) -> None:
    """Refuse a file that is too large, as stored or once unpacked."""
    if count > limit:
        raise FileFault(f"the content is past the limit of {limit >> 20} MiB", _SAVE_LESS)


def check_items(count: int, limit: int, items: str) -> None:
    """Refuse a file with too many items: each costs Python far more than its few bytes."""
    if count > limit:
        raise FileFault(f"the file is past the limit of {limit:,} {items}", _SAVE_LESS)


def too_large(size: str, line: int | None = None) -> FileFault:
    """The fault for a matrix that has, or claims, too many rows or columns."""
    return FileFault(
        f"a matrix {size} is past the limit of {MAX_ORDER} x {MAX_ORDER}",
        "Reduce the problem and save a smaller matrix.",
        line,
    )


def check_shape(shape: tuple[int, ...], line: int | None = None) -> None:
    """Refuse anything but a square matrix within the limit, before it is allocated."""
    size = " x ".join(map(str, shape))
    if len(shape) != 2:
        raise FileFault(
            f"the array has shape {shape}, but a matrix has two dimensions",
            "Save one square matrix.",
            line,
        )
    if max(shape) > MAX_ORDER:
        raise too_large(f"of {size}", line)
    if min(shape) < 1:
        raise FileFault(f"the matrix is empty ({size})", "Save one with entries.", line)
    if shape[0] != shape[1]:
        raise FileFault(
            f"the matrix is {size}, not square",
            "Only a square matrix has eigenvalues: check that the right one was saved.",
            line,
        )
