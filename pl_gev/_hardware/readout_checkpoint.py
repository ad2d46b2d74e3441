"""Keeping a readout's jobs on disk, so that a second call pays for none of them again."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pl_gev._base import storage
from pl_gev._base.cost import Meter
from pl_gev._base.ledger import Ledger

# Version 1 has receipts in place of the ledger, and its circuits are not centred.
_KIND, _FORMAT_VERSION = "readout checkpoint", 2


def may_centre(path: Any) -> bool:
    """A readout that was begun on circuits that were not centred is finished on those."""
    if path is None or not os.path.exists(path):
        return True
    return storage.load(path, _KIND, _FORMAT_VERSION, lambda data: data.get("may_centre", False))


@contextmanager
def kept_meter(path: Any, readout: str) -> Iterator[Meter]:
    """A meter with the jobs in ``path``, which must be for the readout of this digest."""
    meter = Meter()
    if path is None:
        yield meter
        return
    header = {"readout": readout, "may_centre": may_centre(path)}

    def restore(data: dict[str, Any]) -> str:
        is_old = "receipts" in data
        meter.ledger = (
            Ledger.from_receipts(data["receipts"]) if is_old else Ledger.from_data(data["ledger"])
        )
        return str(data["readout"])

    def save() -> None:
        storage.save(path, _KIND, _FORMAT_VERSION, header | {"ledger": meter.ledger.as_data()})

    if os.path.exists(path) and storage.load(path, _KIND, _FORMAT_VERSION, restore) != readout:
        raise ValueError(
            f"The checkpoint {path} is for a different readout. It was left as it is; pass the "
            "same result, device, shots and mitigation, or another checkpoint path."
        )
    meter.ledger.save = save
    save()  # a bad path fails before any shot is spent
    try:
        yield meter
    except BaseException as error:
        meter.ledger.name_open_jobs(error)
        raise
    finally:
        save()
