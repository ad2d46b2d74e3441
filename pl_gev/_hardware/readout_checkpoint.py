"""Keeping a readout's jobs on disk, so that a second call pays for none of them again."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pl_gev._base import storage
from pl_gev._base.cost import Meter

_KIND, _FORMAT_VERSION = "readout checkpoint", 1


@contextmanager
def kept_meter(path: Any, readout: str) -> Iterator[Meter]:
    """A meter with the receipts in ``path``, which must be for the readout of this digest."""
    meter = Meter()
    if path is None:
        yield meter
        return

    def restore(data: dict[str, Any]) -> str:
        meter.receipts.restore(data["receipts"])
        return str(data["readout"])

    def save() -> None:
        data = {"readout": readout, "receipts": meter.receipts.saved()}
        storage.save(path, _KIND, _FORMAT_VERSION, data)

    if os.path.exists(path) and storage.load(path, _KIND, _FORMAT_VERSION, restore) != readout:
        raise ValueError(
            f"The checkpoint {path} is for a different readout. It was left as it is; pass the "
            "same result, device, shots and mitigation, or another checkpoint path."
        )
    meter.receipts.on_change = save
    save()  # a bad path fails before any shot is spent
    yield meter
    save()
