"""How the compass network is trained.

landscapes     what training needs of a box's utilities, and what it does without a gradient
hints          what a crowd of earlier people would suggest, rightly or not
knowledge      what a user would know beforehand, rightly or not
environment    the tasks and their people: what the network sees, and the truth that it does not
plan           the horizon of a batch, and whether it plays duels or galleries
effort         how long that takes, for balancing the ranks
rollout        playing episodes of duels
galleries      playing episodes of galleries
belief_losses  the losses of the encoder and the prediction head
teacher        the rule that the acquisition head imitates at first
critic         the advantage of each duel
policy_losses  the losses of the acquisition head
jitter         the policy gradient for the belief
compiled       the network's passes in fixed shapes, for torch.compile
objective      one training step
"""

from pabbo.policies.compass.training.objective import CompassObjective

__all__ = ["CompassObjective"]
