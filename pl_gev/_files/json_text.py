"""JSON: a list of rows, real and imaginary parts, or an object that names several of these."""

import json
import re
from functools import partial
from typing import Any

import numpy as np

from pl_gev._files.entries import require_number
from pl_gev._files.faults import HEAD, MAX_ORDER, FileFault, check_items, excerpt, too_large
from pl_gev._files.variables import Variable

_COMMENT_LINE = re.compile(r"^[ \t]*+(?://|#).*", re.MULTILINE)
_OPENING = re.compile(r"\s*+[\[{]")
# Text that opens in any other way may be a pasted matrix, if it is not JSON.
_CERTAIN_OPENING = re.compile(r'\s*+(?:\{\s*+["}]|\[\s*+\[\s*+(?:\{\s*+"|\[\s*+[-\d][\d.eE+-]*+,))')
_MANY_VALUES = 5_000_000
_PART_NAMES = (("re", "im"), ("real", "imag"), ("real", "imaginary"))


def read(text: str) -> list[Variable] | None:
    """The variables, or None if the text is not meant as JSON."""
    if not _OPENING.match(_COMMENT_LINE.sub("", text[:HEAD])):
        return None
    if "#" in text or "/" in text:
        text = _COMMENT_LINE.sub("", text)
    _check_size(text)
    try:
        # Python refuses to read very long integers as such.
        document = json.loads(text, parse_int=float, object_pairs_hook=_without_repeats)
    except RecursionError:
        raise FileFault("the brackets are nested too deeply", "Save a list of rows.") from None
    except json.JSONDecodeError as error:
        if not _CERTAIN_OPENING.match(text):
            return None
        raise FileFault(
            f"the JSON is invalid at column {error.colno} ({error.msg})",
            "Correct it there; a complex number goes in quotes, or as [re, im].",
            error.lineno,
        ) from None
    if isinstance(document, dict) and _parts(document) is None:
        return [_variable(name, value) for name, value in document.items()]
    return [_variable("", document)]


def _check_size(text: str) -> None:
    """Millions of values are worth parsing only if the lists at the start could be a matrix."""
    values = text.count(",") + text.count("[")
    check_items(values, 4 * MAX_ORDER**2, "values")
    if values > _MANY_VALUES:
        commas = [0]
        for mark in re.findall(r"[][{},]", text[:HEAD]):
            if mark in "[{":
                commas.append(0)
            elif mark == ",":
                commas[-1] += 1
                if commas[-1] > MAX_ORDER:
                    raise too_large("with so many rows or columns")
            elif len(commas) > 1:
                commas.pop()


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for key, value in pairs:
        if key in members:
            raise FileFault(f"the key {excerpt(key)} occurs twice in one object", "Keep only one.")
        members[key] = value
    return members


def _parts(value: Any) -> tuple[Any, Any] | None:
    """The real and imaginary members of an object that has them."""
    if isinstance(value, dict):
        members = {key.lower(): member for key, member in value.items()}
        for real, imag in _PART_NAMES:
            if real in members and imag in members:
                return members[real], members[imag]
    return None


def _variable(name: str, value: Any) -> Variable:
    parts = _parts(value)
    if parts is None:
        return Variable(name, _shape(value), partial(_matrix, value))
    return Variable(name, _shape(parts[0]), partial(_matrix_from_parts, *parts))


def _shape(value: Any) -> tuple[int, ...] | None:
    if not isinstance(value, list):
        return None
    widths = {len(row) if isinstance(row, list) else None for row in value}
    if widths <= {None}:
        return (len(value),)
    # A ragged matrix counts as square, so that it is reported and not passed over for another.
    return len(value), (widths.pop() or 0) if len(widths) == 1 else len(value)


def _matrix_from_parts(real: list[Any], imag: Any) -> np.ndarray:
    if _shape(imag) != _shape(real):
        raise FileFault("the real and imaginary parts differ in shape", "Give both in full.")
    return _matrix(real) + 1j * _matrix(imag)


def _matrix(rows: list[Any]) -> np.ndarray:
    entries = []
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) != len(rows):
            raise FileFault(
                f"row {number} is not a list of {len(rows)} entries",
                "Give every row as many entries as there are rows.",
            )
        if set(map(type, row)) != {float}:
            row = [_entry(value, number, column) for column, value in enumerate(row, 1)]
        entries.append(np.array(row))
    return np.array(entries)


def _entry(value: Any, row: int, column: int) -> float | complex:
    if isinstance(value, float):
        return value
    if isinstance(value, list) and list(map(type, value)) == [float, float]:
        return complex(*value)
    place = f"the entry in row {row}, column {column}"
    if isinstance(value, str):
        return require_number(value.strip(), None, place)
    match _parts(value):
        case [float(real), float(imag)]:
            return complex(real, imag)
    raise FileFault(
        f"{place} is not a number",
        'Write it as 1.5, "1+2j", [1, 2] or {"re": 1, "im": 2}.',
    )
