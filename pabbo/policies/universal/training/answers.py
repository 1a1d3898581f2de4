"""The simulated answers that the first policy trains on."""

import torch
from torch import Tensor

from pabbo.tasks import person as people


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
    uniforms = torch.rand(gap.shape, generator=generator, device=gap.device)
    meant = people.answer(
        gap, 2**0.5 * noise * jitter, uniforms, noise=1, margin=indifference, lapse=0
    )
    return torch.where(uniforms < lapse, 1 - meant, meant)
