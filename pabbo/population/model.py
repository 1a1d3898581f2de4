"""The fitted population, and the tastes that can be asked of it. People are known by number."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pabbo.population.answers import Answers, Indices, Lookup
from pabbo.population.basis import basis_for
from pabbo.population.carefulness import fit_of
from pabbo.population.chance import is_beyond_chance
from pabbo.population.fitting import Fit
from pabbo.population.likelihood import Gaps
from pabbo.population.taste import Belief, Marginals, Taste
from pabbo.strategy import TIE, Array, Domain, History

STRANGERS = 0.05
"""The prior probability that a person has nothing in common with the others."""
LEADERS = 32
LEAST_VOICE = 1e-6
"""Keeps a panel in which everybody clicks at random from having no voice at all."""


class Population:
    """Each history is one person's, and is not empty.

    The first `members` of them are the panel. The rest only inform, as earlier studies do.
    """

    def __init__(
        self, domain: Domain, histories: Sequence[History], members: int | None = None
    ) -> None:
        self.answers = answers = Answers.of(histories, domain.dimensions)
        self.members = answers.people if members is None else members
        self.basis = basis_for(domain, answers.points, answers.people)
        self.fit, self._find = Fit(answers, self.basis), Lookup(answers.points)
        self.slopes, self.at_random = self.fit.carefulness
        self.voices = (1 - self.at_random).clip(LEAST_VOICE)
        """How much each person counts in the panel: once, unless they click at random."""
        self.voices[self.members :] = 0

    def person(self, number: int) -> Taste:
        return self.blend(1.0 * (np.arange(self.answers.people) == number))

    @cached_property
    def panel(self) -> Taste:
        return self.group(self.voices) if self.members else self.newcomer

    def group(self, voices: Array) -> Taste:
        """The mean of people's utilities, each stretched to the same spread over the options.

        Without the stretch, whoever answered most or most surely would count most.
        """
        shares = voices / voices.sum()
        return self.blend(shares / self.spreads * (shares @ (self.slopes * self.spreads)))

    @cached_property
    def newcomer(self) -> Taste:
        """Someone who has not answered yet: the shared taste, and a departure that is unknown."""
        return self._newcomer(None)

    @cached_property
    def shared(self) -> Taste:
        """The mean taste of all who are like these people, of whom they are only a sample."""
        usual, effects = self.newcomer, self.fit.effects
        doubt = usual.effects.variance - (effects.departure if effects else 0)
        own = Marginals(usual.effects.mean, doubt)
        return Taste(self.basis, usual.weights, self.fit.weights.doubt, self._find, own)

    def priors(self, number: int | None) -> dict[Belief, float]:
        """What the others' answers say of this person, or of a new one, and how likely each is.

        The Gaussian alone would be slow to believe someone who is unlike all the rest.
        """
        return {self._newcomer(number): 1 - STRANGERS, self.stranger: STRANGERS}

    @cached_property
    def stranger(self) -> Taste:
        """Someone whose taste is as strong and as smooth as these people's, but is not theirs."""
        effects, (zeros, _) = self.fit.effects, self._no_effects
        own = Marginals(zeros, zeros + (effects.shared + effects.departure if effects else 0))
        doubt = self.fit.weights.stranger()
        return Taste(self.basis, np.zeros(len(doubt)), doubt, self._find, own)

    def blend(self, shares: Array) -> Taste:
        """A weighted sum of people's utilities."""
        effects = self.fit.effects
        own = self._no_effects if effects is None else Marginals(*effects.blend(shares))
        return Taste(self.basis, *self.fit.weights.blend(shares), self._find, own)

    def tastes(self, rows: Indices) -> Array:
        """(people, rows): everybody's utility at some of the points compared, equally spread."""
        means = self.fit.weights.mean @ self.fit.weights.features[rows].T
        if self.fit.effects is not None:
            means += self.fit.effects.table(rows)
        return (means - means.mean(axis=1, keepdims=True)) / self.spreads[:, None]

    def leaders(self, taste: Taste) -> Array:
        """The few points compared that have the highest utility by this taste."""
        return self.answers.points[np.argsort(-self.utilities(taste), kind="stable")[:LEADERS]]

    def utilities(self, taste: Taste) -> Array:
        """The mean of one of this population's tastes, at each of the points compared."""
        return self.fit.weights.features @ taste.weights + taste.effects.mean[:-1]

    def chances(self, first: Array, second: Array) -> Array:
        """For each person, the probability that they choose the point `first` over `second`."""
        pair = np.array([first, second])
        mean, variance = self.fit.weights.each_gap(np.subtract(*self.basis(pair)))
        if self.fit.effects is not None:
            one, other = map(self.fit.effects.each_effect, self._find(pair).tolist())
            mean, variance = mean + one[0] - other[0], variance + one[1] + other[1]
        return Gaps(mean, variance.clip(0)).chance(self.slopes)

    @cached_property
    def consistency(self) -> Array:
        """The share of each person's wins that the model foretells from all other answers."""
        return self._share_foretold(self.fit.cavity.mean)

    @cached_property
    def conformity(self) -> Array:
        """The share of each person's wins that agree with their own learned utility."""
        return self._share_foretold(self.fit.gaps)

    @cached_property
    def agreement(self) -> Array:
        """The share of each person's wins that the other people's answers foretell.

        It is NaN where a coin could have come as far from a half.
        """
        gaps = self.fit.weights.gaps_by_others()
        if self.fit.effects is not None:
            gaps += self.fit.effects.gaps_by_others()
        sides = np.sign(self.answers.outcome - TIE) * np.sign(gaps.round(9)) * self.answers.weight
        notable = is_beyond_chance(*map(self.answers.by_person, (sides, np.abs(sides))))
        return np.where(notable, self._share_foretold(gaps), np.nan)

    @cached_property
    def leans(self) -> Array:
        """By how much each person chose a duel's first side more than foretold, from -1 to 1.

        It is 0 where chance could explain it.
        """
        answers = self.answers
        duels = (answers.weight == 1) & (answers.outcome != TIE)
        chance = self.fit.cavity.chance(self.slopes[answers.person])
        errors = duels * (answers.outcome - chance)
        total, expected = (
            answers.by_person(errors),
            answers.by_person(duels * chance * (1 - chance)),
        )
        notable = is_beyond_chance(total, np.maximum(answers.by_person(errors**2), expected))
        return np.where(notable, 2 * total / answers.by_person(1.0 * duels).clip(1), 0).clip(-1, 1)

    @cached_property
    def hindsight(self) -> Array:
        """For each person, the log odds against a coin of their wins, each foretold by the rest."""
        return fit_of(self.answers, self.fit.cavity) - fit_of(self.answers, self.fit.cavity, 0.0)

    def _newcomer(self, without: int | None) -> Taste:
        effects = self.fit.effects
        own = self._no_effects if effects is None else Marginals(*effects.newcomer(without))
        return Taste(self.basis, *self.fit.weights.newcomer(without), self._find, own)

    def _share_foretold(self, gaps: Array) -> Array:
        """A gap of zero is half right. It is NaN for someone who has only called ties."""
        sides = np.sign(self.answers.outcome - TIE)
        wins = self.answers.by_person(np.abs(sides))
        lead = self.answers.by_person(sides * np.sign(gaps.round(9)))
        return np.where(wins > 0, (1 + lead / wins.clip(1)) / 2, np.nan)

    @cached_property
    def spreads(self) -> Array:
        """The root mean square of each person's utility over the options."""
        squares = self.fit.weights.mean_squares(self.basis.scatter)
        return np.sqrt(squares + (self.fit.effects.mean_squares() if self.fit.effects else 0))

    @cached_property
    def _no_effects(self) -> Marginals:
        return Marginals(*np.zeros((2, len(self.answers.points) + 1)))
