"""Counting, on the CPU, what would decide the time of some torch code on a GPU."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import torch
from torch.overrides import TorchFunctionMode
from torch.utils._python_dispatch import TorchDispatchMode

WAITING = {
    # A value goes to the host.
    *("_local_scalar_dense", "equal", "_linalg_check_errors"),
    # The shape of the result depends on values.
    *("nonzero", "masked_select", "_unique2", "unique_dim", "unique_consecutive", "bincount"),
    "repeat_interleave",
    # Python's numbers become a tensor, by a blocking copy.
    "lift_fresh",
}


@dataclass
class Counts:
    calls: int = 0
    """Calls of operators that compute or allocate, backward ones included. Views are free."""
    waits: Counter[str] = field(default_factory=Counter)
    """Host synchronisations, by cause."""


@contextmanager
def counting() -> Iterator[Counts]:
    counts = Counts()

    class Operators(TorchDispatchMode):
        def __torch_dispatch__(
            self, operator: Any, types: Any, args: Any = (), kwargs: Any = None
        ) -> Any:
            result, name = operator(*args, **kwargs or {}), operator.overloadpacket.__name__
            masked = name in ("index", "index_put", "index_put_") and any(
                index is not None and index.dtype == torch.bool for index in args[1]
            )
            if name in WAITING or masked:
                counts.waits[name] += 1
            if not operator.is_view and name != "_unsafe_view":
                counts.calls += 1
            return result

    class Copies(TorchFunctionMode):
        """On the CPU these reach no operator."""

        def __torch_function__(
            self, function: Callable[..., Any], types: Any, args: Any = (), kwargs: Any = None
        ) -> Any:
            if (name := getattr(function, "__name__", "")) in ("tolist", "numpy", "cpu"):
                counts.waits[name] += 1
            return function(*args, **kwargs or {})

    with Operators(), Copies():
        yield counts
