"""One look for every figure. Figures are made without pyplot, so they need no display."""

import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pl_gev.experiments._tables import Row, column, groups, one_line

# Okabe and Ito's colour-blind safe palette. Markers differ too, for print in grey.
_COLOURS = ("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "os^DvPX*"
# Opens a label that is the user's own text. Matplotlib hides one that opens with an underscore.
_VERBATIM = "\0"
#: Text properties that keep dollar signs and backslashes as they are.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
_LABEL_WIDTH, _LABEL_LINES = 32, 4
CHORDAL_ERROR = "worst chordal eigenvalue error"


def style(index: int) -> dict[str, Any]:
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "markersize": 5,
    }


def wrapped(name: str) -> str:
    """A user's name, in lines short enough to leave room for the plot."""
    return textwrap.fill(one_line(name), _LABEL_WIDTH, max_lines=_LABEL_LINES, placeholder="…")


def verbatim(name: str) -> str:
    """The ``label`` for a user's name, which ``with_legend`` shows as it is."""
    return _VERBATIM + wrapped(name)


def panels(rows: int = 1, columns: int = 1, **sharing: Any) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(1.4 + 4.2 * columns, 1.2 + 3 * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for panel in axes:
        panel.grid(alpha=0.25)
        panel.set_axisbelow(True)
    return figure, axes


def facets(rows: list[Row], *names: str, **sharing: Any) -> Iterator[tuple[Axes, list[Row]]]:
    """The panels of one new figure: one for each combination of the named columns."""
    found = groups(rows, *names)
    columns = len(groups(rows, names[-1]))
    _, axes = panels(-(-len(found) // columns), columns, **sharing)
    for panel, (key, members) in zip(axes, found, strict=False):
        titles = (f"{value} circuit" if name == "circuit" else value for name, value in key.items())
        panel.set_title(", ".join(titles))
        yield panel, members


def median_with_band(panel: Axes, rows: list[Row], x: str, y: str, **line: Any) -> None:
    """Draw the columns that ``quartiles`` makes."""
    at = column(rows, x)
    panel.plot(at, column(rows, f"{y}_median"), **line)
    low, high = column(rows, f"{y}_q25"), column(rows, f"{y}_q75")
    panel.fill_between(at, low, high, color=line["color"], alpha=0.15, linewidth=0)


def with_legend(panel: Axes, columns: int = 3, title: str | None = None) -> Figure:
    """The panel's figure, with one legend for all panels, below them where it hides nothing."""
    figure = panel.get_figure()
    assert isinstance(figure, Figure)
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    # A letter takes about 0.06 inches, and a handle with its gaps 0.55.
    widths = [0.55 + 0.06 * max(map(len, label.split("\n"))) for label in entries]
    fitting = (np.cumsum(sorted(widths, reverse=True)) <= figure.get_figwidth()).sum()
    legend = figure.legend(
        entries.values(),
        entries.keys(),
        loc="outside lower center",
        ncols=max(1, min(columns, 3 * len(figure.axes) - 1, fitting)),
        title=title,
        frameon=False,
        fontsize=9,
    )
    for text in legend.get_texts():
        text.set(text=text.get_text().removeprefix(_VERBATIM), **LITERAL)
    return figure
