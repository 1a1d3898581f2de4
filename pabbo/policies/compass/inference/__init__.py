"""The compass network as a strategy, on NumPy alone.

encoding   between a domain's points and the network's options
frame      coordinates for a constrained region
knowledge  what the user knows, as far as the answers bear it out
one_pass   one pass of the network over one history
chain      the passes of a network that carries its belief
crowd      earlier people's studies, as a hint
strategy   the calls of `Strategy`
"""

from pabbo.policies.compass.inference.strategy import CompassPolicy

__all__ = ["CompassPolicy"]
