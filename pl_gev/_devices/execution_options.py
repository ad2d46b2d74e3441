"""How a device's circuits are to be handled, beyond running them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pl_gev._base.checks import check_count
from pl_gev._base.choices import MITIGATIONS


@dataclass(frozen=True)
class ExecutionOptions:
    #: False, or one of ``MITIGATIONS``. True stands for the first.
    mitigate: Any = False
    #: How often a job is sent again after a transient error.
    retries: int = 2

    def __post_init__(self) -> None:
        check_count("retries", self.retries, minimum=0)
        given = self.mitigate
        if isinstance(given, bool | np.bool_):
            object.__setattr__(self, "mitigate", bool(given) and MITIGATIONS[0])
        elif not (isinstance(given, str) and given in MITIGATIONS):
            names = ", ".join(f'"{name}"' for name in MITIGATIONS)
            raise ValueError(f"mitigate must be True or False, or one of {names}; got {given!r}.")

    @property
    def calibrates(self) -> bool:
        return self.mitigate in ("readout", "readout+zne")

    @property
    def extrapolates(self) -> bool:
        return self.mitigate in ("zne", "readout+zne")


PLAIN = ExecutionOptions()
