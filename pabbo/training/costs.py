"""What the policy gradient lowers: a rising function of felt regret."""

from typing import Protocol

from torch import Tensor


class Cost(Protocol):
    """Further keyword arguments of a user's function are its options."""

    def __call__(self, regret: Tensor, reach: Tensor) -> Tensor:
        """The cost of each felt `regret`, in the same shape.

        `reach` broadcasts against it, and is roughly the regret that a good search ends with.
        """


def felt(regret: Tensor, reach: Tensor) -> Tensor:
    """Felt regret itself, which is what a comparison reports."""
    return regret


def root(regret: Tensor, reach: Tensor) -> Tensor:
    """A square root, which keeps hard tasks from drowning the easy ones."""
    return 2 * (1 + regret / reach).sqrt() - 2


PRESETS: dict[str, Cost] = {"felt": felt, "root": root}
