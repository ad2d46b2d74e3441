"""Tidy tables as lists of rows, written so that no spreadsheet or renderer acts on their text."""

import csv
import io
import math
import re
from collections.abc import Collection
from itertools import product
from typing import Any

import numpy as np

from pl_gev.experiments._fields import MOST_TRIALS

Row = dict[str, Any]
# A spreadsheet set to a European locale also starts a cell after a semicolon.
_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[=+\-@＝＋－＠])")
# An underscore between letters is no markup, and column names are full of them.
_MARKUP = re.compile(r"[`*|~$]|\\(?![^\W_])|(?<![^\W_])_|_(?![^\W_])|(?<=\])[(\[]|&(?=#?\w+;)")
_TAG = re.compile(r"<(?=[A-Za-z/!?])")


def grid(**axes: Collection[Any]) -> list[Row]:
    """One row for each combination of the values."""
    if (count := math.prod(map(len, axes.values()))) > MOST_TRIALS:
        factors = " x ".join(f"{len(values):,} ({name})" for name, values in axes.items())
        raise ValueError(
            f"{factors} makes {count:,} trials, and a study can have {MOST_TRIALS:,}. Lower one."
        )
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


def select(rows: list[Row], **values: Any) -> list[Row]:
    return [row for row in rows if all(row[name] == value for name, value in values.items())]


def groups(rows: list[Row], *names: str) -> list[tuple[Row, list[Row]]]:
    """Each combination of the named columns with its rows, in order of first appearance."""
    found: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows:
        found.setdefault(tuple(row[name] for name in names), []).append(row)
    return [(dict(zip(names, key, strict=True)), members) for key, members in found.items()]


def column(rows: list[Row], name: str) -> np.ndarray:
    return np.array([row[name] for row in rows])


def quartiles(name: str, values: Any) -> Row:
    low, median, high = np.quantile(values, [0.25, 0.5, 0.75]).tolist()
    return {f"{name}_median": median, f"{name}_q25": low, f"{name}_q75": high}


def as_csv(rows: list[Row]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, _names(rows), lineterminator="\n")
    writer.writeheader()
    for row in rows:
        writer.writerow({k: for_csv(v) if isinstance(v, str) else v for k, v in row.items()})
    return text.getvalue()


def as_text(rows: list[Row], *names: str) -> str:
    """An aligned table of the named columns, or of all. It is valid Markdown too."""
    header = list(names) or _names(rows)
    lines = [header, *([_cell(row.get(name)) for name in header] for row in rows)]
    widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def _names(rows: list[Row]) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row))


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if 1000 <= abs(value) < 1e6 else f"{value:.4g}"
    return "" if value is None else for_markdown(str(value))


def one_line(text: str) -> str:
    """Line breaks and tabs as spaces, and other unprintable characters as their escapes."""
    spaced = re.sub(r"\s", " ", text)
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in spaced)


def for_csv(text: str) -> str:
    """An apostrophe marks as text what a spreadsheet would run as a formula."""
    return _FORMULA.sub(r"\1'", one_line(text))


def for_markdown(text: str) -> str:
    """Text that renders as it is, within a line or a table's cell."""
    return _TAG.sub("&lt;", _MARKUP.sub(r"\\\g<0>", one_line(text)))
