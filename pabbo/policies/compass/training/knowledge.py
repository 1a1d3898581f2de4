"""What a simulated user knows beforehand: each part in some episodes only, and sometimes wrong."""

from collections.abc import Callable

import torch
from torch import Tensor

from pabbo.policies.compass.model.layers import Layers
from pabbo.policies.compass.model.observations import Known, Options
from pabbo.tasks.people import Judges

WITH_START, WITH_DIRECTIONS, WITH_REUSE = 0.5, 0.4, 0.25
"""The shares of the episodes that have each."""
GOOD_STARTS, GOOD_SHARE = 0.6, 0.12
"""This share of the starts comes from this share of the best options, and the rest from all."""
MOST_DIRECTIONS, DIRECTIONS_SKEW = 4, 1.5
"""A user names up to this many inputs. The power on the uniform draw favours few."""
LEAST_SALIENCE = 0.3
"""They name the inputs whose trend, times this plus a uniform draw, is strongest."""
ALL_WRONG, ONE_WRONG = 0.15, 0.08
"""The share of the users whose directions are all reversed, and the chance for each of the rest."""
RIGHTLY_EXACT, WRONGLY_EXACT = 0.55, 0.01
"""The shares of the flawless judges, and of the others, who are said to be exact."""
TINY = 1e-6


def draw_known(
    layers: Layers, sample: Options, felt: Tensor, judges: Judges, uniform: Callable[..., Tensor]
) -> Known:
    """`sample` holds random options of a box or all of a pool's, and `felt` their felt regrets."""
    episodes, count = felt.shape

    def chance(share: Tensor | float) -> Tensor:
        return (uniform(episodes, 1) < share).float()

    share = uniform(episodes, 1) * torch.where(chance(GOOD_STARTS) > 0, GOOD_SHARE, 1.0)
    row = felt.argsort(-1).gather(1, (share * count).long().clamp(max=count - 1))
    is_flawless = (judges.noise < TINY) & (judges.lapse == 0)
    return Known(
        start=sample.take(layers, row),
        has_start=chance(WITH_START),
        directions=chance(WITH_DIRECTIONS) * _directions(sample, felt, uniform),
        exact=chance(torch.where(is_flawless, RIGHTLY_EXACT, WRONGLY_EXACT)),
        reuse=chance(WITH_REUSE),
    )


def _directions(sample: Options, felt: Tensor, uniform: Callable[..., Tensor]) -> Tensor:
    """(episodes, dimensions): the signs of some inputs' correlations with the utility."""
    episodes, _, dimensions = sample.points.shape
    centred = sample.points - sample.points.mean(1, keepdim=True)
    deviation = centred.std(1, correction=0)
    trend = -(centred * felt[..., None]).mean(1) / (deviation + TINY) * (deviation > 100 * TINY)
    trend[:, -1] *= sample.ids[:, 0] < 0  # A pool's last column is a crowd's, and not the user's.
    salience = trend.abs() * (LEAST_SALIENCE + uniform(episodes, dimensions))
    rank = salience.argsort(-1, descending=True).argsort(-1)
    named = rank <= (MOST_DIRECTIONS * uniform(episodes, 1) ** DIRECTIONS_SKEW).long()
    wrong = (uniform(episodes, 1) < ALL_WRONG) | (uniform(episodes, dimensions) < ONE_WRONG)
    return named * torch.where(wrong, -trend, trend).sign()
