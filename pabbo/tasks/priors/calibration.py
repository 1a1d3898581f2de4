"""Correcting a simulator by real people's answers.

A real person is taken to be a simulated one, of whom some kinds may be more common than simulated,
moved by a common shift and by a spread of their own. The chance of a study's answers is a mean over
many such people, who are asked the study's own duels. The shift is fitted by Fisher scoring, and
each difference is kept only if a likelihood-ratio test says that it is no luck.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import logsumexp, ndtr
from scipy.stats import chi2
from tqdm import tqdm

from pabbo.policies.specialist.fitting.departures import k_means
from pabbo.seeding import named_stream
from pabbo.space import Items
from pabbo.strategy import FIRST_WINS, TIE, Array
from pabbo.study.past import PastPerson, past_people
from pabbo.tasks.person import PEOPLE
from pabbo.tasks.priors.departing import PROBES, Axes, Departing
from pabbo.tasks.priors.differences import Calibration, Kind, described_moves
from pabbo.tasks.priors.optima import scouted_optima
from pabbo.tasks.priors.prior import TaskPrior
from pabbo.tasks.priors.regrets import RegretScale, typical_noise

PERSON = PEOPLE["ordinary"]
DRAWS, GROUPS, SINGLE_ITEMS = 1536, 4, 10
MOST_PAIRS, PAIRS_A_PERSON = 4000, 15
"""So many pairs are read in all, and so many of one person's. More would leave too few of the
draws that answer as that person did."""
CAREFULNESS = (0.5, 1.0, 2.0)
"""People's noise is one of these multiples of the `ordinary` person's. Their shares are fitted."""
SEARCH = (0.16, 0.13, 0.1, 0.08, 0.06, 0.05)
"""The spread of the draws in each round of the search for the shift."""
AVERAGED = 3
"""Each round has draws of its own, so the mean of the last few is steadier than the last."""
SPREADS = (0.02, 0.06, 0.11, 0.17)
LARGE_SHIFT = 0.15
"""The deviation of the shift before any study is read."""
FALSE_ALARM = 0.01
"""Of each of the two tests."""
LIKE_FACTS = 0.15
"""A person is compared mainly with this share of the draws, whose facts are nearest to theirs."""


class Moves(NamedTuple):
    shift: Array
    error: Array
    """The standard error of the shift."""
    spread: float


class Fit(NamedTuple):
    log_likelihood: float
    posterior: Array
    """(people, draws)."""
    shares: Array
    """(groups,): of each kind of people."""


class Panel:
    """The real people's duels, and the draws who are asked them."""

    def __init__(self, prior: TaskPrior, people: Sequence[PastPerson]) -> None:
        rng = named_stream(0, "calibration")
        histories = [p.history.take(np.arange(min(len(p.history), PAIRS_A_PERSON))) for p in people]
        self._outcomes = np.concatenate([history.outcome for history in histories])
        self._starts = np.cumsum([0, *map(len, histories[:-1])])
        sides = np.vstack([*(h.first for h in histories), *(h.second for h in histories)])
        shown, rows, counts = np.unique(sides, axis=0, return_inverse=True, return_counts=True)
        often = np.argsort(-counts, kind="stable")[: SINGLE_ITEMS * isinstance(prior.space, Items)]
        self.axes = Axes(prior, shown[often])
        self._points = np.vstack([self.axes.probes, shown])
        self._first, self._second = PROBES + rows.reshape(2, -1)

        self.tasks = [prior.task("calibration", number) for number in range(DRAWS)]
        self._units, felt = map(np.array, zip(*map(self.axes.scale, self.tasks), strict=True))
        labels = np.unique(k_means(felt, GROUPS, rng), return_inverse=True)[1]
        self.members = np.eye(labels.max() + 1)[labels]
        self.groups = self.members.T @ felt / self.members.sum(axis=0)[:, None]
        self._log_prior = self._by_facts(prior, people)

    def log_likelihoods(self, moves: Array) -> Array:
        """(carefulness, people, draws): of each one's answers, if the draws are moved so."""
        draws = zip(self.tasks, self._units, moves, strict=True)
        utilities = np.array([self.axes.utilities(*draw, self._points) for draw in draws])
        felt = RegretScale.of(utilities, PROBES).felt(utilities).astype(np.float32)
        noise = typical_noise(felt[:, :PROBES], PERSON.confusion, named_stream(0))[:, None]
        gaps = ((felt[:, self._second] - felt[:, self._first]) / noise).T.astype(np.float32)
        return self._log_prior + np.stack([self._answered(gaps / each) for each in CAREFULNESS])

    def fit(self, log_likelihoods: Array, regroup: bool = True) -> Fit:
        """The shares of each kind of people and of carefulness, by expectation maximization."""
        top = log_likelihoods.max(axis=(0, 2))[:, None]
        likelihoods, usual = np.exp(log_likelihoods - top), self.members.mean(axis=0)
        by_group = likelihoods @ self.members / usual
        shares, careful = usual, np.full(len(CAREFULNESS), 1 / len(CAREFULNESS))
        for _ in range(40):
            joint = by_group * shares * careful[:, None, None]
            totals = joint.sum(axis=(0, 2))
            joint /= totals[:, None]
            careful = joint.sum(axis=(1, 2)) / len(totals)
            shares = (joint.sum(axis=(0, 1)) + 2 * usual) / (len(totals) + 2) if regroup else usual
        posterior = np.tensordot(careful, likelihoods, 1) * (self.members @ (shares / usual))
        posterior /= posterior.sum(axis=1, keepdims=True)
        return Fit(float((np.log(totals) + top[:, 0]).sum()), posterior, shares)

    def _answered(self, gaps: Array) -> Array:
        """(people, draws), from (pairs, draws) gaps in noise deviations."""
        ties, signs = self._outcomes == TIE, np.where(self._outcomes == FIRST_WINS, 1, -1)
        gaps = gaps * signs[:, None].astype(np.float32)
        chances = ndtr(gaps - PERSON.margin)
        chances[ties] = ndtr(gaps[ties] + PERSON.margin) - chances[ties]
        return np.add.reduceat(
            np.log((1 - PERSON.lapse) * chances + PERSON.lapse / 3), self._starts
        )

    def _by_facts(self, prior: TaskPrior, people: Sequence[PastPerson]) -> Array:
        """(people, draws): the log chance of each draw, given the person's facts and start.

        Their duels were chosen in the light of those, so the answers alone would mislead.
        """
        simulated = np.array([[*task.facts, *task.start] for task in self.tasks])
        if not (columns := (~np.isnan(simulated)).sum(axis=0) > 1).any():
            return np.full((len(people), DRAWS), -np.log(DRAWS))
        real = np.array([_known(prior, person) for person in people])[:, columns]
        simulated = simulated[:, columns]
        deviations = np.nanstd(simulated, axis=0) + 1e-9
        simulated = np.where(np.isnan(simulated), np.nanmean(simulated, axis=0), simulated)
        distances = np.array([np.nansum(((simulated - x) / deviations) ** 2, axis=1) for x in real])
        distances -= distances.min(axis=1, keepdims=True)
        scores = -distances / (np.quantile(distances, LIKE_FACTS, axis=1, keepdims=True) + 1e-9)
        return scores - logsumexp(scores, axis=1, keepdims=True)


def _known(prior: TaskPrior, person: PastPerson) -> Array:
    start = np.full(prior.domain.dimensions, np.nan)
    start = start if person.start is None else prior.space.encode(person.start)
    return np.concatenate([prior.facts.encode(prior.facts.clipped(person.facts)), start])


def calibrated(prior: TaskPrior, studies: Any) -> TaskPrior:
    prior.check()
    people = _as_many_as_fit(past_people(studies, prior.space))
    panel = Panel(prior, people)
    moves, likelihoods = _moves(panel)
    regrouped, usual = panel.fit(likelihoods), panel.fit(likelihoods, regroup=False)
    draw, kinds = Departing(panel.axes, moves.shift, np.hypot(moves.spread, moves.error)), []
    if _beats(regrouped, usual, len(usual.shares) - 1):
        ratios = regrouped.shares / usual.shares
        draw = replace(draw, groups=panel.groups, kept=ratios / ratios.max())
        kinds = _kinds(prior, panel, usual.shares, regrouped.shares)

    result = draw.prior() if moves.spread or kinds else copy(prior)
    result.held_out = prior.held_out
    described = described_moves(panel.axes, moves.shift, moves.error) if moves.spread else []
    answers = sum(len(person.history) for person in people)
    result.calibration = Calibration(len(people), answers, described, moves.spread, kinds)
    return result


def _as_many_as_fit(everybody: Sequence[PastPerson]) -> list[PastPerson]:
    lengths = np.array([min(len(person.history), PAIRS_A_PERSON) for person in everybody])
    order = named_stream(0, "people").permutation(len(everybody))
    return [everybody[n] for n in np.sort(order[lengths[order].cumsum() <= MOST_PAIRS])]


def _moves(panel: Panel) -> tuple[Moves, Array]:
    """The shift and the spread, both 0 if they may be luck, and the log-likelihoods with them."""
    rng, none = named_stream(0, "moves"), np.zeros(panel.axes.count)
    shifts, rounds = [none], partial(tqdm, disable=None, leave=False)
    for spread in rounds(SEARCH, desc="Calibrating the shift"):
        offsets = spread * _normals(len(none), rng)
        posterior = panel.fit(panel.log_likelihoods(shifts[-1] + offsets)).posterior
        shift, error = _scoring_step(shifts[-1], posterior @ offsets / spread**2)
        shifts.append(shift)
    shift, normals = np.mean(shifts[-AVERAGED:], axis=0), _normals(len(none), rng)
    moved = {
        spread: panel.log_likelihoods(shift + spread * normals)
        for spread in rounds(SPREADS, desc="Calibrating the spread")
    }
    spread = max(SPREADS, key=lambda each: panel.fit(moved[each]).log_likelihood)
    simulated = panel.log_likelihoods(0 * normals)
    if _beats(panel.fit(moved[spread]), panel.fit(simulated), len(none) + 1):
        return Moves(shift, error, spread), moved[spread]
    return Moves(none, none, 0.0), simulated


def _normals(count: int, rng: np.random.Generator) -> Array:
    half = rng.standard_normal((DRAWS // 2, count))
    return np.vstack([half, -half])


def _scoring_step(shift: Array, scores: Array) -> tuple[Array, Array]:
    """A better shift and its standard errors, from each person's gradient, (people, axes)."""
    information = (scores - scores.mean(axis=0)).T @ (scores - scores.mean(axis=0))
    # Few people would make some directions look unknown, and the step along them wild.
    steady = len(shift) / (len(shift) + len(scores))
    information += steady * (np.diag(np.square(scores).sum(axis=0)) - information)
    covariance = np.linalg.inv(information + np.eye(len(shift)) / LARGE_SHIFT**2)
    step = covariance @ (scores.sum(axis=0) - shift / LARGE_SHIFT**2)
    return shift + step.clip(-LARGE_SHIFT, LARGE_SHIFT), np.sqrt(covariance.diagonal())


def _beats(richer: Fit, plainer: Fit, freedom: int) -> bool:
    gain = 2 * (richer.log_likelihood - plainer.log_likelihood)
    return bool(freedom and gain > chi2.isf(FALSE_ALARM, freedom))


def _kinds(prior: TaskPrior, panel: Panel, simulated: Array, real: Array) -> list[Kind]:
    """Each kind of people, by the option that suits it best. Kinds that agree on it are one."""
    options, favourites = scouted_optima(prior), []
    for members in panel.members.T:
        utilities = np.array([panel.tasks[n](options) for n in np.flatnonzero(members)[:PROBES]])
        felt = RegretScale.of(utilities, len(options)).felt(utilities)
        favourites.append(felt.mean(axis=0).argmin())
    best, places = np.unique(options[favourites], axis=0, return_inverse=True)
    shares = (np.bincount(places.ravel(), each).tolist() for each in (simulated, real))
    named = (prior.space.identify(prior.space.decode(point)) for point in best)
    return [*map(Kind, named, *shares)]
