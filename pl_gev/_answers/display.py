"""Results as tables for people: on the command line, at a prompt and in a notebook."""

import math
from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np

_MOST_DIGITS = 12
_COMPLETENESS = {
    True: "These are the eigenvalues {}.",
    False: "INCOMPLETE: one of the eigenvalues {} was missed.",
    None: "It is not known whether these are the eigenvalues {}.",
}
Rows = Sequence[Sequence[str]]
_IN_SECTOR = "These are the eigenvalues {} in the sector of the states. Better ones lie outside it."


def rows(
    result: Any, reference: np.ndarray | None = None, by_real_part: bool = False
) -> list[list[str]]:
    """Headings, then each eigenvalue: sorted, or numbered in the result's own order."""
    values = result.eigenvalues
    largest = np.abs(values[np.isfinite(result.error_bounds)]).max(initial=0)
    headings = ["real", "imaginary", "error bound"]
    if reference is not None:
        headings += ["SciPy real", "imaginary", "difference"]
    lines, shown = [], []
    for index, (value, bound) in enumerate(zip(values, result.error_bounds, strict=True)):
        # Digits below the bound are noise, but a rough answer should still show a few.
        resolution = min(bound, 1e-3 * (largest if bound < math.inf else abs(value)))
        shown.append(_rounded(value, resolution))
        cells = [*_parts(shown[-1]), f"{bound:.1e}"]
        if reference is not None:
            other = reference[index]
            cells += [*_parts(_rounded(other, resolution)), _difference(value, other)]
        lines.append([*cells, "?" if result.doubtful[index] else ""])
    if by_real_part:
        return [[*headings, ""], *(lines[index] for index in np.argsort(shown, kind="stable"))]
    return [["", *headings, ""], *([str(index), *line] for index, line in enumerate(lines))]


def shortened(table: list[list[str]], most: int = 20) -> list[list[str]]:
    if len(table) <= most + 1:
        return table
    return [*table[: most // 2 + 1], ["..."] * (len(table[0]) - 1) + [""], *table[-most // 2 :]]


def notes(result: Any) -> list[str]:
    cost, lines = result.cost, []
    if result.doubtful.any():
        cause = "not resolved to enough digits" if result.converged else "too far from converged"
        lines.append(f"? Doubtful ({result.doubtful.sum()}): {cause}, so mind its error bound.")
    if result._columns and result._columns.two_sided:
        lines.append("The error bounds are of first order in the residuals.")
    if result.target is not None:
        verdict = _IN_SECTOR if result._complete_in_sector else _COMPLETENESS[result.complete]
        lines.append(verdict.format(wanted_in_words(result.target)))
    if result.wire_order is not None:
        lines.append(f"Vectors are on the wires {list(result.wire_order)}.")
    device = f"device {result.device}, " if result.device else ""
    outcome = "Converged" if result.converged else f"NOT CONVERGED ({result.status})"
    shots = f", {cost.shots:,} shots" + f", {cost.jobs:,} jobs" * bool(cost.jobs)
    return [
        *lines,
        f"{outcome}: backward error {result.backward_error:.1e} after {result.iterations:,} "
        f"iterations, {cost.circuits:,} circuits{shots * bool(cost.shots)}, {cost.seconds:.2f} s.",
        f"Circuit {result.circuit}, {device}strategy {result.strategy}, optimizer "
        f"{result.optimizer}, gradient {result.gradient}.",
        *_provenance(result),
    ]


def _provenance(result: Any) -> list[str]:
    """Whether a quantum computer could have produced it."""
    first, _, second = result.optimizer.partition("+")
    if not result.read_amplitudes:
        return [] if result.read_amplitudes is None else ["Training read no amplitudes."]
    if second:
        loss = "" if result._fallback_loss is None else f" at a loss of {result._fallback_loss:.1e}"
        return [
            f"Levenberg-Marquardt took over{loss}, and read amplitudes, which no quantum computer "
            f'gives. To forbid that, pass optimizer="{first}".'
        ]
    if result.gradient != "amplitudes":
        return ["Training set out from angles that were found by reading amplitudes."]
    return ["Training read amplitudes, which no quantum computer gives: it was a classical run."]


def wanted_in_words(target: Any) -> str:
    if isinstance(target, str):
        return f"with the {target} real parts"
    if np.isinf(target):
        return "of largest magnitude"
    return f"nearest to {target if target.imag else target.real:.12g}"


def _rounded(value: complex, resolution: float) -> complex:
    if not (np.isfinite(value) and 0 < resolution < math.inf):
        return value
    places = -math.floor(math.log10(resolution))
    # Adding 0.0 turns -0.0 into 0.0.
    return complex(*(round(float(part), places) + 0.0 for part in (value.real, value.imag)))


def _parts(value: complex) -> list[str]:
    if not np.isfinite(value):
        return ["inf" if np.isinf(value) else "undetermined", ""]
    return [f"{part:.{_MOST_DIGITS}g}" for part in (value.real, value.imag)]


def _difference(value: complex, other: complex) -> str:
    return f"{abs(value - other):.1e}" if np.isfinite([value, other]).all() else ""


def as_columns(rows: Rows) -> str:
    """Right-aligned columns; the headings are simply the first rows."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)).rstrip() for row in rows)


def as_html(rows: Rows, notes: Sequence[str]) -> str:
    """A table under its first row, and a paragraph for each note. All of it stays text."""

    def line(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{_text(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(line("td", row) for row in rows[1:])
    table = f"<table><thead>{line('th', rows[0])}</thead><tbody>{body}</tbody></table>"
    return "<div>" + table + "".join(f"<p>{_text(note)}</p>" for note in notes) + "</div>"


def _text(text: str) -> str:
    # A notebook would typeset what stands between two dollar signs in one element.
    return escape(text).replace("$", "<span>$</span>")
