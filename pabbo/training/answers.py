"""The simulated answers that a policy trains on."""

import torch
from torch import Tensor


def answer(
    gap: Tensor,
    generator: torch.Generator,
    noise: Tensor | float = 0.0,
    lapse: Tensor | float = 0.0,
    indifference: Tensor | float = 0.0,
) -> Tensor:
    """1 where the first option wins, 0 where the second does, and 0.5 for a tie.

    `gap` is utility(first) - utility(second). Each utility is seen through Gaussian `noise`
    (equation 1 of PABBO), a share `lapse` of the answers is reversed, and gaps no larger than
    `indifference` are ties. Equal utilities without noise therefore tie, and favour neither slot.
    """
    jitter = torch.randn(gap.shape, generator=generator, device=gap.device)
    seen = gap + 2**0.5 * noise * jitter
    reversed_ = torch.rand(gap.shape, generator=generator, device=gap.device) < lapse
    side = torch.where(reversed_, -seen, seen).sign() * (seen.abs() > indifference)
    return (1 + side) / 2
