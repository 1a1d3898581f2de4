"""How the compass network is trained.

hints       what a crowd of earlier people would suggest, rightly or not
environment       the tasks and their people, as the network and as its teacher see them
rollout     playing episodes
galleries   playing them with galleries
prediction  the losses of the belief
policy      the losses of the acquisition head: imitation, then REINFORCE with a critic
objective   one training step
"""

from pabbo.compass.training.objective import CompassObjective

__all__ = ["CompassObjective"]
