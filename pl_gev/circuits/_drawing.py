"""The paper's whole circuit as a figure, with its steps named."""

from typing import Any

import pennylane as qp
from pennylane.drawer.drawable_layers import drawable_layers

from pl_gev._problems.encoding import Encoding
from pl_gev.circuits import _paper
from pl_gev.circuits._arguments import setup_for
from pl_gev.circuits._direct import encode
from pl_gev.circuits._registers import Registers


def draw_paper_circuit(
    params: Any,
    problem: Encoding,
    *,
    controls: str = "native",
    marking: str = "paper",
    ansatz: Any = None,
    **options: Any,
) -> tuple[Any, Any]:
    """Draw ``paper_circuit`` with W0 to W6 marked. Returns the figure and its axes.

    Further ``options``, such as ``style`` and ``fontsize``, are those of ``qp.draw_mpl``.
    """
    setup, r = setup_for(problem, params, ansatz), Registers.paper(problem)
    steps = {
        "encode": lambda: encode(problem, r),
        "$W_0$": lambda: (_paper.w0(r), _paper.select_reference(problem, r)),  # type: ignore[func-returns-value]
        "$W_1$": lambda: _paper.w1(r),
        "$W_2$": lambda: _paper.w2(params, r, controls=controls, ansatz=setup.ansatz),
        "$W_3$": lambda: _paper.w3(r),
        "$W_4$": lambda: _paper.w4(r),
        "$W_5$": lambda: _paper.w5(r, marking=marking, _marks=setup.marks),
        "$W_6$": lambda: _paper.w6(r),
    }
    places, gates, widths = {wire: place for place, wire in enumerate(r.wires)}, [], []
    for step in steps.values():
        own = qp.tape.make_qscript(step)().operations
        widths.append(len(drawable_layers(own, wire_map=places)))
        with qp.QueuingManager.stop_recording():
            gates += [*own, qp.Barrier(r.wires, only_visual=True)]
    tape = qp.tape.QuantumScript(gates[:-1])
    figure, axes = qp.drawer.tape_mpl(tape, wire_order=r.wires, show_all_wires=True, **options)
    start, size = 0, 1.5 * options.get("fontsize", 14)
    for number, (name, width) in enumerate(zip(steps, widths, strict=True)):
        axes.text(start + (width - 1) / 2, -1, name, ha="center", va="center", fontsize=size)
        if number % 2:
            axes.axvspan(start - 1, start + width, color="#0072B2", alpha=0.08, lw=0, zorder=0)
        start += width + 1
    axes.set_ylim(len(r.wires), -1.7)
    return figure, axes
