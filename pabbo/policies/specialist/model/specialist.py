"""A specialist's parts, put together from the weights of its policy file."""

from collections.abc import Mapping
from functools import cached_property
from typing import Self

import numpy as np

from pabbo.policies.specialist.model.acquisition import (
    Outlook,
    cues_of,
    scores,
    unfit_pairs,
)
from pabbo.policies.specialist.model.arrays import (
    BARRED,
    Numbers,
    draw,
    floats,
    one_hot,
    ones_above,
    rows_at,
)
from pabbo.policies.specialist.model.belief import Belief, Field, Habits, Likelihood
from pabbo.policies.specialist.model.config import BLOCKS, SpecialistConfig
from pabbo.policies.specialist.model.options import (
    CANDIDATES,
    Box,
    Described,
    Limits,
    Means,
    Options,
    Samples,
    Table,
)
from pabbo.policies.specialist.model.sampling import DRAWS, GAUSSIANS, Sampler
from pabbo.space import Space, restore_space
from pabbo.space.facts import Facts

FORBIDDEN = 0.1
"""An option is not asked if it looks this much like those that the simulator rules out."""
NEVER = 3.0
"""The felt regret of an option that it does rule out."""
EXACT = Habits(*np.array([3, 0.01, 0.2, 0.01], np.float32))
"""The habits of a judge who is said never to err. The rest of their noise is the model's error."""
SHOW_EVERY = (5, 10)
"""`best()` can only name what was shown. So one duel in as many as it was trained for holds the
recommendation, and that number is kept within these."""
GOLDEN_RATIO = 0.618034
"""Its multiples are spread evenly over the unit interval, however many are taken."""


class Specialist:
    """Every method takes and gives a batch of studies."""

    def __init__(
        self,
        config: SpecialistConfig,
        weights: Mapping[str, Numbers],
        habits: Habits | None = None,
        space: Space | None = None,
    ) -> None:
        self.config, self.weights = config, weights
        self.space = restore_space(config.space) if space is None else space
        self.is_table = "option_basis" in weights
        self.options: Options = (
            Table(weights) if self.is_table else Box(weights, self.space.domain.categories)
        )
        self.field = Field(weights, self.options, habits or Habits(*np.exp(weights["log_habits"])))
        self.sampler = Sampler(self.field)
        self._show_every = min(max(config.duels, SHOW_EVERY[0]), SHOW_EVERY[1])
        self._spread = floats(np.arange(self.options.picks) * GOLDEN_RATIO + 0.3)
        self._in_samples = ones_above(BLOCKS + GAUSSIANS * DRAWS)
        count = self.options.contenders
        places = np.eye(count + CANDIDATES, dtype=np.float32)
        self._led_by = np.stack([places[:, [n, *range(count, len(places))]] for n in range(count)])
        """A product with each of these keeps one contender, and all the other candidates."""
        self._blurred = 1 - places[0]
        """The first contender is a stored option, whose features no interpolation has blurred."""

    @cached_property
    def facts(self) -> Facts:
        return Facts(self.config.facts)

    def with_habits(self, habits: Habits) -> Self:
        return type(self)(self.config, self.weights, habits, self.space)

    def update(self, belief: Belief, duels: Numbers, answers: Likelihood) -> Belief:
        """The beliefs after one duel each, (studies, 2, columns)."""
        return self.field.update(belief, self.options.describe(duels), answers)

    def felt(self, samples: Samples, described: Described) -> Numbers:
        """(studies, samples, options): each sampled person's felt regrets."""
        regrets = samples.weights @ described.basis.mT - self.options.least(samples.weights)
        departed = samples.heights * np.log(np.maximum(regrets, 0) + 1)
        return np.concatenate([samples.prototypes @ described.features.mT, departed], 1)

    def expected(
        self, means: Means, samples: Samples, options: Described, felt: Numbers
    ) -> Numbers:
        """(studies, 1, options): the expected felt regrets. The prototypes' part is exact."""
        departed = samples.chances[..., BLOCKS:] @ felt[:, BLOCKS:]
        return means.prototype @ options.features.mT + departed

    def caution(self, options: Described) -> Numbers:
        """(studies, 1, options): more regret for those that may be "never this"."""
        return NEVER * np.maximum(options.features[..., -1] - FORBIDDEN, 0)[:, None]

    def outlook(
        self,
        belief: Belief,
        answers: Numbers,
        limits: Limits,
        closing: Numbers = 0.0,
        skips: Numbers = 0.0,
        leader: Numbers | None = None,
    ) -> Outlook:
        """The candidates after so many `answers`, (studies, 1). `skips` changes all but the first.

        With `closing` at 1 the duel has to hold the recommendation. A `leader`,
        (studies, 1, columns), takes the place of that.
        """
        means, samples = self.sampler.means(belief), self.sampler.samples(belief, answers)
        marks = (self._spread + 0.37 * answers + 0.23 * skips) % 1
        totals = samples.chances[:, 0] @ self._in_samples
        picks = one_hot(draw(totals, marks), len(self._in_samples))
        options = self.options.candidates(means, samples, picks, limits)
        count = self.options.contenders
        if leader is not None:
            options = np.concatenate([*[leader] * count, options[:, count:]], 1)

        described = self.options.describe(options)
        felt = self.felt(samples, described)
        forbidden = floats(described.features[..., -1:].mT > FORBIDDEN) * self._blurred
        regrets = (self.expected(means, samples, described, felt) + BARRED * forbidden)[..., :count]
        led = rows_at(regrets.argmin(-1)[:, 0], self._led_by)

        options = led.mT @ options
        closing = np.maximum(floats((answers + 1) % self._show_every == 0), closing)
        regret = np.sqrt(np.maximum(regrets.min(-1, keepdims=True), 0))
        return Outlook(
            options,
            cues_of(samples, felt @ led),
            np.concatenate([means.departed, regret, closing[:, None]], -1),
            unfit_pairs(options, (forbidden @ led)[:, 0], closing),
        )

    def scores(self, outlook: Outlook) -> Numbers:
        """(studies, pairs): the highest is asked."""
        return scores(self.weights, outlook.cues, outlook.context) - outlook.unfit
