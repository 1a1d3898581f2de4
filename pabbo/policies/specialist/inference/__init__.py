"""A specialist as a strategy. It needs no torch.

fit       whether a study's space is the one that it was trained for, and how its points translate
opening   its belief before the first answer, given all that the user knows
strategy  the calls of `Strategy`
"""

from pabbo.policies.specialist.inference.strategy import SpecialistPolicy

__all__ = ["SpecialistPolicy"]
