"""Simulated people of your own: judges who tire quickly, and some who never call a tie.

pabbo train --config tiny --rollout.people examples/own_people.py:weary --out runs/weary
"""

from collections.abc import Callable

from torch import Tensor

from pabbo.extend import Judges, Scale


def weary(scale: Scale, uniform: Callable[..., Tensor], fatigue: float = 0.05) -> Judges:
    """One person for each episode. `--rollout.people_options.fatigue` sets the last argument."""
    care, decisiveness = uniform(2, len(scale.felt), 1)
    spread = scale.felt.std(dim=1, keepdim=True)
    return Judges.of(
        scale,
        noise=(0.1 + 0.5 * care) * spread + 0.01,
        margin=0.5 * (decisiveness < 0.6),
        fatigue=fatigue,
    )
