"""The size of a compass network, and the shapes of its weights."""

from dataclasses import dataclass

from pabbo.errors import PabboError
from pabbo.plugins.options import require_count

HEADS = 2
"""Of attention."""


@dataclass(frozen=True)
class CompassConfig:
    """The network that locates a person's ideal, in 1 to 64 dimensions."""

    width: int = 32
    """Of each token, and of the heads' hidden layers. An even number."""
    rounds: int = 4
    """Each conditions a Gaussian process on the answers, and has a transformer block."""
    inputs: int = 0
    """For fine-tuning on one space: its dimension. The network then learns a hint about it."""

    def __post_init__(self) -> None:
        require_count(least=HEADS, most=1024, width=self.width)
        require_count(most=32, rounds=self.rounds)
        require_count(least=0, most=64, inputs=self.inputs)
        if self.width % HEADS:
            raise PabboError(f"compass.width must be a multiple of {HEADS}, not {self.width}.")

    def layers(self) -> dict[str, tuple[int, int]]:
        """The inputs and outputs of each linear layer. Those named `*_out` start at zero."""
        width = self.width
        shapes = {"task_in": (6, width), "input_in": (11, width), "duel_in": (8, width)}
        for index in range(self.rounds):
            block = {
                "task_out": (width, 7),
                "input_out": (width, 6),
                "duel_out": (width, 3),
                "task_in": (15, width),
                "input_in": (18, width),
                "duel_in": (10, width),
                "attention": (width, 3 * width),
                "merge": (width, width),
                "expand": (width, 2 * width),
                "contract": (2 * width, width),
                "move_out": (width, 7),
            }
            shapes |= {f"round{index}_{name}": shape for name, shape in block.items()}
        if self.inputs:
            shapes["trend_out"] = (self.inputs, 3)
        head = {
            "situation": (width + 15, 2 * width),
            "context": (2 * width, 2 * width),
            "in": (24, width),
            "hidden": (width, width),
            "out": (2 * width, width + 24),
        }
        critic = {
            "in": (13 + 9, 2 * width),
            "hidden": (2 * width, 2 * width),
            "out": (2 * width, 2),
        }
        # A pool's gradients are three times a box's, and would drag a shared head their way.
        for kind in ("box", "pool"):
            shapes |= {f"pair_{kind}_{name}": shape for name, shape in head.items()}
            shapes |= {f"critic_{kind}_{name}": shape for name, shape in critic.items()}
        return shapes | {
            "person_out": (width, 5),
            "utility_in": (4, width),
            "utility_context": (width, width),
            "utility_out": (width, 1),
        }
