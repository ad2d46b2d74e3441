"""What the reader refuses to hold in memory."""

from pl_gev._files.faults import FileFault

MAX_ORDER = 1024
MAX_BYTES = 64 * 2**20
# A line or a JSON value costs Python far more memory than the byte or two it takes in a file.
MAX_ITEMS = 5_000_000

_SAVE_LESS = "Save the matrix alone, as .npy or .mat."


def check_bytes(count: int) -> None:
    """Refuse a file that is too large, as stored or once unpacked."""
    if count > MAX_BYTES:
        raise FileFault(f"the content is past the limit of {MAX_BYTES >> 20} MiB", _SAVE_LESS)


def check_items(count: int, items: str) -> None:
    """Refuse text with too many lines or values."""
    if count > MAX_ITEMS:
        raise FileFault(f"the text is past the limit of {MAX_ITEMS:,} {items}", _SAVE_LESS)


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
