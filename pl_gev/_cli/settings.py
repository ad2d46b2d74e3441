"""From flags to the keywords of solve()."""

import inspect
from argparse import Namespace
from typing import Any

from pl_gev._scipy_style.dense import SETTINGS
from pl_gev._solving.solve import solve


def solver_settings(arguments: Namespace) -> dict[str, Any]:
    """The defaults, changed by each flag that was given and is named after a keyword."""
    keywords = inspect.signature(solve).parameters
    given = {name: value for name, value in vars(arguments).items() if value is not None}
    return SETTINGS | {name: value for name, value in given.items() if name in keywords}
