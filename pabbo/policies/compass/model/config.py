"""The size of a compass network, and the shapes of its weights."""

from dataclasses import dataclass

from pabbo.errors import PabboError
from pabbo.options import require_count
from pabbo.policies.compass.model import features

HEADS = 2
"""The number of attention heads."""


@dataclass(frozen=True)
class CompassConfig:
    """The network that locates a person's ideal, in 1 to 64 dimensions."""

    width: int = 32
    """The width of each token and of the heads' hidden layers. It must be even."""
    rounds: int = 4
    """Each conditions a Gaussian process on the answers, and has a transformer block."""
    inputs: int = 0
    """For fine-tuning on one space: its dimension. The network then learns a hint about it."""
    knowledge: bool = False
    """Train it to weigh a start, reuse, directions and an exact judge, also from an `init`."""
    carry: bool = False
    """Start each pass from the belief before the latest answer, so that fewer rounds suffice."""

    def __post_init__(self) -> None:
        require_count(least=HEADS, most=1024, width=self.width)
        require_count(most=32, rounds=self.rounds)
        require_count(least=0, most=64, inputs=self.inputs)
        if self.width % HEADS:
            raise PabboError(f"compass.width must be a multiple of {HEADS}, not {self.width}.")

    def layers(self) -> dict[str, tuple[int, int]]:
        """The inputs and outputs of each linear layer. Those named `*_out` start at zero.

        The names are those of the stored weights, and the order is that of a stored optimizer.
        """
        width = self.width
        shapes = {
            "task_in": (features.TASK_FACTS.width, width),
            "input_in": (features.INPUT_FACTS.width, width),
            "duel_in": (features.DUEL_FACTS.width, width),
        }
        each_round = {
            "task_out": (width, features.TASK_FACTORS.width),
            "input_out": (width, features.INPUT_FACTORS.width),
            "duel_out": (width, features.DUEL_FACTORS.width),
            "task_in": (features.TASK_EVIDENCE.width, width),
            "input_in": (features.INPUT_EVIDENCE.width, width),
            "duel_in": (features.DUEL_EVIDENCE.width, width),
            "attention": (width, 3 * width),
            "merge": (width, width),
            "expand": (width, 2 * width),
            "contract": (2 * width, width),
            "move_out": (width, features.MOVES.width),
        }
        for index in range(self.rounds):
            shapes |= {f"round{index}_{name}": shape for name, shape in each_round.items()}
        if self.inputs:
            shapes["trend_out"] = (self.inputs, features.TREND.width)
        acquisition = {
            "situation": (width + features.STATE.width, 2 * width),
            "context": (2 * width, 2 * width),
            "in": (features.PAIR.width, width),
            "hidden": (width, width),
            "out": (2 * width, width + features.PAIR.width),
        }
        critic = {
            "in": (features.CRITIC_STATE.width + features.CRITIC_TRUTH.width, 2 * width),
            "hidden": (2 * width, 2 * width),
            "out": (2 * width, features.CRITIC_OUTPUT.width),
        }
        # A pool's gradients are three times a box's, and would drag a shared head their way.
        for kind in ("box", "pool"):
            shapes |= {f"pair_{kind}_{name}": shape for name, shape in acquisition.items()}
            shapes |= {f"critic_{kind}_{name}": shape for name, shape in critic.items()}
        shapes |= {
            "person_out": (width, features.FORECAST_FACTORS.width),
            "utility_in": (features.UTILITY.width, width),
            "utility_context": (width, width),
            "utility_out": (width, 1),
        }
        if self.carry:
            shapes |= {f"carried_{kind}_out": (width, width) for kind in ("task", "input", "duel")}
        return shapes | self._knowledge_layers() if self.knowledge else shapes

    def _knowledge_layers(self) -> dict[str, tuple[int, int]]:
        """All start at zero, so adding them to a trained network changes nothing at first."""
        shapes = {
            "knowledge_task_out": (features.KNOWN_FACTS.width, self.width),
            "knowledge_input_out": (features.KNOWN_OF_INPUT.width, self.width),
            "knowledge_duel_out": (features.KNOWN_OF_DUEL.width, self.width),
        }
        each_round = {
            "trust_out": (self.width, features.TRUST.width),
            "input_trust_out": (self.width, features.INPUT_TRUST.width),
            "knowledge_out": (features.KNOWN_EVIDENCE.width, self.width),
        }
        for index in range(self.rounds):
            shapes |= {f"round{index}_{name}": shape for name, shape in each_round.items()}
        return shapes
