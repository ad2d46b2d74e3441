"""A result as plain data, and back. Versions 1 and 2 lack only fields that have defaults."""

from collections.abc import Hashable
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from pl_gev._ansatz.column import Column
from pl_gev._ansatz.layered import Layered
from pl_gev._ansatz.recorded import Recorded
from pl_gev._answers.trained_columns import VECTORS, TrainedColumns
from pl_gev._base.cost import Cost
from pl_gev._problems.marks import BelowDiagonal
from pl_gev._problems.stage import PauliStage, Stage

FORMAT_VERSION = 3
_CHOICES = {kind.__name__: kind for kind in (Column, Layered, Recorded, BelowDiagonal)}


def as_data(result: Any) -> dict[str, Any]:
    unformed = VECTORS if result._columns else ()
    data = {f.name: None if f.name in unformed else getattr(result, f.name) for f in fields(result)}
    target, order = result.target, result.wire_order
    return data | {
        "cost": asdict(result.cost),
        "_columns": result._columns and asdict(result._columns),
        "stages": [_stage_as_data(stage) for stage in result.stages],
        "target": target if target is None or isinstance(target, str) else np.array(target),
        "wire_order": order and _label_as_data(order),
    }


def from_data(data: dict[str, Any]) -> dict[str, Any]:
    """The arguments of Result."""
    target = data.get("target")
    has_all = target is None and data["converged"]
    return data | {
        "complete": data.get("complete", has_all or None),
        "read_amplitudes": data.get("read_amplitudes", "levenberg-marquardt" in data["optimizer"]),
        "cost": Cost(**data["cost"]),
        "_columns": data.get("_columns") and TrainedColumns(**data["_columns"]),
        "stages": tuple(map(_stage_from_data, data["stages"])),
        "target": target.item() if isinstance(target, np.ndarray) else target,
        "wire_order": _as_tuples(data.get("wire_order")),
        "_order": _as_tuples(data.get("_order")),
    }


def _stage_as_data(stage: Stage) -> dict[str, Any]:
    if sums := stage._pauli_sums:
        terms = [{"words": [*own], "values": np.array([*own.values()])} for own in sums]
        data = {"pauli_sums": terms, "params": stage.params}
    else:
        data = {field.name: getattr(stage, field.name) for field in fields(stage)}
    return data | {"_choices": [[type(part).__name__, asdict(part)] for part in stage._choices]}


def _stage_from_data(data: dict[str, Any]) -> Stage:
    choices: Any = tuple(_CHOICES[kind](**values) for kind, values in data.get("_choices", ()))
    if "pauli_sums" in data:
        sums = [
            dict(zip(map(tuple, own["words"]), own["values"].tolist(), strict=True))
            for own in data["pauli_sums"]
        ]
        return PauliStage(sums, data["params"], choices)
    data.update(positions=tuple(data["positions"]), _choices=choices or None)
    return Stage(**data)


def _label_as_data(label: Hashable) -> Any:
    """A wire label that is no number, text or tuple of them is kept as its text."""
    if isinstance(label, tuple):
        return [_label_as_data(part) for part in label]
    return label if isinstance(label, int | float | np.integer | str) else str(label)


def _as_tuples(value: Any) -> Any:
    return tuple(map(_as_tuples, value)) if isinstance(value, list) else value
