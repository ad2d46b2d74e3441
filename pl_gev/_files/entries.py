"""The spellings of one real or complex number."""

import cmath
import re

from pl_gev._files.faults import FileFault, excerpt

MAGNITUDE = r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:(?:[eEdDf]|\*\^)[+-]?+[0-9]++)?+"
_REAL = rf"[+-]?+{MAGNITUDE}"
_UNIT = r"(?:im|[ijIJ])"
_IMAGINARY = rf"(?:(?P<imag>{MAGNITUDE})\s*+\*?+\s*+)?+{_UNIT}"

_REAL_NUMBER = re.compile(_REAL)
# NumPy's padded formats put two signs before the imaginary part, as in "+1.0+ -2.0j".
_COMPLEX_NUMBER = re.compile(
    rf"(?:(?P<real>{_REAL})\s*+(?=[+-]))?+(?P<signs>(?:[+-]\s*+){{0,2}}){_IMAGINARY}"
)
_IMAGINARY_FIRST = re.compile(rf"(?P<signs>[+-]?+){_IMAGINARY}\s*+(?P<real>[+-]\s*+{MAGNITUDE})")
_PAIR = re.compile(rf"\(\s*+({_REAL})\s*+,\s*+({_REAL})\s*+\)")
_MISSING = re.compile(
    r"[+-]?(?:nan|inf|infinity)|n/?a|<na>|null|none|missing|true|false|[-?.]|#n/a|#[a-z/0]+[!?]",
    re.IGNORECASE,
)
_ELLIPSIS = re.compile(r"\.\.\.?|[…⋮⋱⋯]")


def parse_number(text: str) -> float | complex | None:
    """The value of an entry, or None if it is not a number."""
    if _REAL_NUMBER.fullmatch(text):
        return _to_float(text)
    if text.startswith("(") and text.endswith(")"):
        if pair := _PAIR.fullmatch(text):
            return complex(_to_float(pair[1]), _to_float(pair[2]))
        text = text[1:-1].strip()  # Never around a real: to a spreadsheet, (5) is -5.
    match = _COMPLEX_NUMBER.fullmatch(text) or _IMAGINARY_FIRST.fullmatch(text)
    if not match:
        return None
    imag = _to_float(match["imag"] or "1")
    real = _to_float("".join((match["real"] or "0").split()))
    return complex(real, -imag if match["signs"].count("-") == 1 else imag)


def require_number(text: str, line: int | None, place: str = "an entry") -> float | complex:
    """The value of an entry, which must be a finite number."""
    value = parse_number(text)
    if value is not None and cmath.isfinite(value):
        return value
    if not text:
        raise FileFault(f"{place} is empty", "Fill it in, with 0 for a zero.", line)
    check_not_abridged(text, line)
    if value is not None or is_missing(text):
        raise FileFault(f"{place} is {excerpt(text)}", "Replace it by a finite number.", line)
    raise FileFault(
        f"{place} is {excerpt(text)}, which is not a number",
        "Write numbers like -1234.5, 1e-3 or 1+2j, without units, formulas or thousands "
        "separators.",
        line,
    )


def check_not_abridged(text: str, line: int | None) -> None:
    """Refuse the dots that stand for the entries a printout left out."""
    if _ELLIPSIS.fullmatch(text):
        raise FileFault(
            f"{text!r} stands for entries that were left out when the matrix was printed",
            "Save the whole matrix, for example with numpy.save or numpy.savetxt.",
            line,
        )


def is_plain(text: str) -> bool:
    """Whether the text has only the characters of numbers that Python reads as we do."""
    return text.isascii() and not text.encode().translate(None, b"0123456789+-.eEij(), \t\n")


def is_missing(text: str) -> bool:
    """Whether this is what some program writes in place of a number."""
    return not text or bool(_MISSING.fullmatch(text))


def has_both_parts(text: str) -> bool:
    """Whether this is a complex number written with a real and an imaginary part."""
    match = _COMPLEX_NUMBER.fullmatch(text)
    return bool(match and match["real"])


def _to_float(text: str) -> float:
    try:
        return float(text)
    except ValueError:  # Fortran's, Julia's and Mathematica's exponents
        return float(re.sub(r"[dDf]|\*\^", "e", text))
