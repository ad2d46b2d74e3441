"""The types of study that a config can ask for."""

from __future__ import annotations

from pl_gev.experiments._studies.base import Study
from pl_gev.experiments._studies.solve import Solve

STUDIES: dict[str, type[Study]] = {
    "solve": Solve,
}
