"""The sizes of a specialist's network, and the field that it was built for."""

from dataclasses import dataclass, field
from typing import Any

KEY_WIDTH = 32
"""The length of the vectors by which the acquisition head matches a belief with an option."""
LEADING_FEATURES = 6
"""The acquisition head sees the belief's second moments in this many of the first features."""
CUES = 3
"""How many numbers describe an option, or a pair, under the present belief."""
SITUATION = 3
"""How many numbers describe the study itself."""


@dataclass(frozen=True)
class SpecialistSettings:
    """The size of a specialist. With `minutes`, a slow simulator gets smaller ones."""

    prototypes: int | None = None
    """How many draws of the prior it keeps in its memory: 4,096, or 16,384 for a small table or
    a long study."""
    options: int = 3072
    """How many options it keeps, to ask about and to recommend."""
    features: int = 64
    """The greatest length of the vector that stands for an option or for a prototype."""
    width: int = 96
    """The width of the hidden layers."""
    report_tasks: int = 64
    """The most fresh tasks on which the report compares it with the general policy."""


@dataclass(frozen=True)
class SpecialistConfig:
    """What a specialist's policy file says of its network."""

    dimensions: int
    prototypes: int
    options: int
    askable: int
    """Questions are made of this many of the first options."""
    random: int
    """This many of the first options are a fair sample of the space."""
    features: int
    width: int
    duels: int
    """The length of the studies that it was trained for."""
    general: str
    """The file name of the shipped policy that it hands over to."""
    space: dict[str, Any] = field(default_factory=dict)
    constraints: list[str] = field(default_factory=list)

    def memory(self) -> dict[str, tuple[int, ...]]:
        """The shapes of the tensors that are computed from the prior, and never trained."""
        return {
            "options": (self.options, self.dimensions),
            "option_features": (self.options, self.features + 1),
            "feature_scales": (self.features + 1,),
            "prototypes": (self.prototypes, self.features + 1),
            "log_noise": (self.prototypes,),
            "temperament": (self.prototypes,),
        }

    def perceptrons(self) -> dict[str, tuple[int, ...]]:
        """The widths of each trained perceptron's layers, from its input to its output."""
        vector, width = self.features + 1, self.width
        leading = min(LEADING_FEATURES, self.features)
        summary = vector + leading * (leading + 1) // 2 + SITUATION
        return {
            "option_encoder": (self.dimensions, width, width, width, vector),
            "keys": (vector, width, 2 * KEY_WIDTH),
            "state": (summary, width, width, width),
            "first_query": (width, KEY_WIDTH + CUES),
            "first_choice": (KEY_WIDTH + CUES, width),
            "second_query": (width, width, KEY_WIDTH + CUES),
        }
