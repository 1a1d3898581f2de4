"""The objective that trains each architecture."""

from pabbo.compass.training import CompassObjective
from pabbo.first_policy.training import UniversalObjective
from pabbo.paper.training.objective import PaperObjective

OBJECTIVES: dict[str, type] = {
    "paper": PaperObjective,
    "universal": UniversalObjective,
    "compass": CompassObjective,
}
