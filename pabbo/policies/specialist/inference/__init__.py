"""A specialist as a strategy. It needs no torch.

fit       whether a study's space is the one that it was trained for
field     its options, and what it believes after some answers
weighing  whether it or the general policy has predicted those answers better
strategy  the calls of `Strategy`, each answered by one of the two
"""

from pabbo.policies.specialist.inference.strategy import SpecialistPolicy

__all__ = ["SpecialistPolicy"]
