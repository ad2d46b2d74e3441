"""Numbers laid out by a Fortran format such as (16I5) or (1P,4D20.12)."""

import math
import re
from array import array

import numpy as np

from pl_gev._files.faults import SAVE_AGAIN, FileFault, excerpt
from pl_gev._files.lines import line_at

FORMAT = re.compile(r"\((?:[^()]|\([^()]*+\))*+\)")
_DESCRIPTOR = re.compile(
    r"\((?:(?P<indent>\d\d?)X,)?(?:(?P<scale>[+-]?\d\d?)P,?)?(?P<repeat>[1-9]\d{0,3})?\(?(?:(?P<gap>\d\d?)X,)?"
    r"(?:(?P<inner_scale>[+-]?\d\d?)P,?)?(?P<letter>[IFDG]|E[SN]?)(?P<width>[1-9]\d?)"
    r"(?:\.(?P<decimals>\d\d?)(?:E\d)?)?(?:,(?P<end_gap>\d\d?)X)?\)?\)"
)
# An exponent of three digits crowds out its letter: 0.1-100.
_NUMBER = re.compile(r"([+-]?+(?:\d++\.?+\d*+|\.\d++))(?:(?:[EDQ]|(?=[+-]))([+-]?+\d{1,4}))?+")
_RUN_TOGETHER = re.compile(r"([ED][+-]?+\d++)(?=[+-])")
_RECORD = re.compile(r".*\S.*")
_ANY_RECORD = re.compile(r"(?<=\n).++")


class Records:
    """The lines after a position, read one array at a time."""

    def __init__(self, text: str, position: int, format_line: int) -> None:
        self.text = text
        self.position, self.line = position, line_at(text, position)
        self.format_line = format_line

    def read(
        self, fortran_format: str, count: int, cards: int | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The next `count` numbers, and the line of each.

        ``cards`` is how many lines the header gives them. If the format agrees, a line that has too
        few numbers has blank fields, which are zeros.
        """
        layout = _DESCRIPTOR.fullmatch(fortran_format.replace(" ", "").upper())
        if not layout:
            raise FileFault(
                f"the Fortran format {excerpt(fortran_format)} is not understood",
                "Save the matrix with one like (10I8) or (1P,4E20.12).",
                self.format_line,
            )
        start, end_gap = int(layout["gap"] or 0), int(layout["end_gap"] or 0)
        step, repeat = start + int(layout["width"]) + end_gap, int(layout["repeat"] or 1)
        scale = int(layout["scale"] or layout["inner_scale"] or 0)
        decimals = 0 if layout["letter"] == "I" else int(layout["decimals"] or 0)
        values, lines, fills_columns = array("d"), array("q"), False
        is_strict, indent = cards == -(-count // repeat), int(layout["indent"] or 0)
        while len(values) < count:
            text, wanted = self._next(is_strict), min(repeat, count - len(values))
            text = text if text[:indent].strip() else text[indent:]
            aligned = len(text) == wanted * step - end_gap
            if (
                fills_columns
                and self.position == len(self.text)
                and len(text) < wanted * step - end_gap
            ):
                raise FileFault("the last line is cut short", SAVE_AGAIN, self.line)
            fills_columns = aligned
            found = [] if aligned else _RUN_TOGETHER.sub(r"\1 ", text).split()
            # Programs in other languages, SciPy among them, ignore the widths that they declare.
            if (
                0 < len(found) <= count - len(values)
                and all(map(_NUMBER.fullmatch, found))
                and (len(found) == wanted or (max(map(len, found)) < step and not is_strict))
            ):
                values.extend(self._number(each, scale, 0) for each in found)
            else:
                found = [text[n * step + start : (n + 1) * step - end_gap] for n in range(wanted)]
                blank = "0" if is_strict or aligned else ""
                values.extend(
                    self._number(each.strip() or blank, scale, decimals) for each in found
                )
            lines.extend([self.line] * len(found))
        return np.array(values), np.array(lines)

    def _next(self, may_be_blank: bool) -> str:
        record = (_ANY_RECORD if may_be_blank else _RECORD).search(self.text, self.position)
        if record is None:
            raise FileFault("the file ends before the matrix does", SAVE_AGAIN, self.line)
        self.line += self.text.count("\n", self.position, record.start())
        self.position = record.end()
        return record[0].rstrip().upper()

    def _number(self, field: str, scale: int, decimals: int) -> float:
        """Fortran's rules: the scale applies without an exponent, the decimals without a point."""
        if match := _NUMBER.fullmatch(field.replace(" ", "")):
            digits, exponent = match.groups()
            power = (int(exponent) if exponent else -scale) - (0 if "." in digits else decimals)
            if math.isfinite(value := float(f"{digits}e{power}")):
                return value
        raise FileFault(
            f"the field {excerpt(field.strip())} is not a finite number",
            "Check the line against the Fortran format in the header.",
            self.line,
        )
