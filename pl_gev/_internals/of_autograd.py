"""Private names of Autograd."""

from typing import Any


def opened(box: Any) -> tuple[Any, int, Any]:
    """Its value, the number of its trace, and its node: the arguments of ``new_box``."""
    return box._value, box._trace, box._node
