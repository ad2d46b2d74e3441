"""Private names of PyTorch. They are reached only once the user has imported it."""

import sys
from typing import Any

#: The package behind ``torch.compile``. PyTorch imports it on first use, which takes seconds.
COMPILER = "torch._dynamo"


def forward_mode_enabled() -> Any:
    """A context manager."""
    return sys.modules["torch"].autograd.forward_ad._set_fwd_grad_enabled(True)


def is_traced_by_func(tensor: Any) -> bool:
    """Whether a transform of ``torch.func`` has wrapped it."""
    return bool(sys.modules["torch"]._C._functorch.is_functorch_wrapped_tensor(tensor))
