"""The objective that trains each architecture."""

from pabbo.first_policy.training import UniversalObjective
from pabbo.training.compass import CompassObjective
from pabbo.training.paper import PaperObjective

OBJECTIVES: dict[str, type] = {
    "paper": PaperObjective,
    "universal": UniversalObjective,
    "compass": CompassObjective,
}
