"""The objective that trains each architecture."""

from pabbo.training.compass import CompassObjective
from pabbo.training.paper import PaperObjective
from pabbo.training.universal import UniversalObjective

OBJECTIVES: dict[str, type] = {
    "paper": PaperObjective,
    "universal": UniversalObjective,
    "compass": CompassObjective,
}
