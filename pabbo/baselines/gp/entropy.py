"""MPES (Nguyen and others, 2021): the duel that tells most about where the optimum is."""

import math

import torch
from torch import Tensor

from pabbo.baselines.gp.model import PairwisePosterior
from pabbo.baselines.gp.strategy import GPStrategy, best_pair

DRAWS = 1000
MAXIMISERS = 20
OPTIONS = 64


class MPES(GPStrategy):
    """Multinomial predictive entropy search, with the optimum taken to be one of a few points."""

    def choose(
        self, posterior: PairwisePosterior, candidates: Tensor, allowed: Tensor
    ) -> tuple[int, int]:
        draws = posterior.draw(candidates, DRAWS)
        # Thompson sampling supplies the possible maximisers first, and then further options.
        # The candidates come shuffled, so the rest of them are random ones.
        rows = [*draws.argmax(dim=1).tolist(), *range(len(candidates))]
        maximisers = list(dict.fromkeys(rows))[:MAXIMISERS]
        some_allowed_pair = divmod(int(allowed.byte().argmax()), len(allowed))
        options = list(dict.fromkeys([*some_allowed_pair, *rows]))[:OPTIONS]
        information = answer_information(draws[:, options], draws[:, maximisers].argmax(dim=1))
        first, second = best_pair(information, allowed[options][:, options])
        return options[first], options[second]


def answer_information(draws: Tensor, optimum: Tensor) -> Tensor:
    """I(answer; optimum) = H[answer] - E[H[answer | optimum]] for all duels, (options, options).

    `draws` holds utilities (draws, options), and `optimum` says which point is best in each draw.
    """
    wins = torch.special.ndtr((draws[:, :, None] - draws[:, None, :]) / math.sqrt(2))
    information = _entropy(wins.mean(dim=0))
    for point in optimum.unique():
        given = wins[optimum == point]
        information -= len(given) / len(draws) * _entropy(given.mean(dim=0))
    return information


def _entropy(probability: Tensor) -> Tensor:
    return torch.special.entr(probability) + torch.special.entr(1 - probability)
