"""From a prior to a specialist's memory, and to the tables of tasks that it is trained on."""

import os
import time
import warnings
from dataclasses import asdict, dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import torch
from torch import Tensor

from pabbo.errors import PabboError
from pabbo.options import require_count
from pabbo.policies.checkpoint import build_network
from pabbo.policies.specialist.model.config import SpecialistConfig, SpecialistSettings
from pabbo.policies.specialist.model.network import SpecialistNetwork
from pabbo.seeding import named_stream
from pabbo.shipped import DEFAULT_POLICY
from pabbo.strategy import Array
from pabbo.tasks.batch import TaskBatch
from pabbo.tasks.person import PEOPLE, felt_regret
from pabbo.tasks.priors import TaskPrior
from pabbo.tasks.priors.prior import TRAINING, VALIDATION
from pabbo.tasks.priors.survey import (
    choose_menu,
    pilot_search,
    rate_draws,
    regret_scale,
    typical_noise,
)
from pabbo.tasks.priors.workers import Workers
from pabbo.tasks.sources import Sources
from pabbo.training.config import TrainConfig
from pabbo.training.sizing import agreed

MOST_ASKABLE = 1024
PROTOTYPES, MANY_PROTOTYPES = 4096, 16384
SMALL_POOL, LONG_STUDY = 256, 13
"""A pool up to this size gets many prototypes, since draws are cheap and people can differ on every
item. So does a study from this length on, since each answer rules out about a third of them."""
FEWEST_PROTOTYPES, FEWEST_OPTIONS = 64, 32
SURVEY_SHARE = 0.5
"""The share of a run's minutes that a slow simulator may take."""
LEAST_NOISE = 0.01
"""No prototype is taken to tell felt regrets apart more finely than its features do."""
TEMPERAMENT_SPREAD = 0.4
"""The deviation of the logarithm of the prototypes' carefulness. Left to training it grows, which
forecasts answers better, but leaves fewer prototypes that suit a person, and so more regret."""
NEGLIGIBLE = 1e-3
"""The least scale of a feature, by which others are divided."""
RESIDUAL = 0.004
"""Features are added until the felt regrets that they give have this root mean square error."""


@dataclass(frozen=True)
class TableOfTasks:
    """A `TaskSource` of draws that were all rated on the same options."""

    points: Tensor
    utilities: Tensor
    """(draws, options): minus the regret, in each draw's felt unit."""

    def draw(self, count: int, generator: torch.Generator) -> TaskBatch:
        rows = torch.randint(len(self.utilities), (count,), generator=generator)
        return TaskBatch(
            self.points.expand(count, -1, -1), self.utilities[rows], torch.zeros(count)
        )


class Plan(NamedTuple):
    """How much the simulator is asked. Only a few draws rate more than the askable options."""

    prototypes: int
    training: int
    validation: int
    wide: int
    askable: int
    examples: int
    """Further random options, from which the option encoder learns."""

    @classmethod
    def of(cls, sizes: SpecialistSettings) -> Self:
        count, askable = sizes.prototypes or PROTOTYPES, min(sizes.options, MOST_ASKABLE)
        wide = min(max(count // 8, 2 * sizes.features), count // 2)
        return cls(count, count // 2, count // 8, wide, askable, 2 * askable)


def prepare(
    config: TrainConfig, prior: TaskPrior | None
) -> tuple[TrainConfig, Sources, SpecialistNetwork]:
    """The recipe with the sizes that its minutes allow, the tasks, and the network to train."""
    if prior is None or config.tasks.banks or config.validation.bank:
        raise PabboError(
            "A specialist learns from a pabbo.TaskPrior alone, and from no bank. Name one with "
            "--tasks.prior FILE.py:NAME, or as prior= in Python."
        )
    sizes, pool = config.specialist, prior.domain.pool
    if sizes.prototypes is None:
        small = pool is not None and len(pool) <= SMALL_POOL
        many = small or config.rollout.duels >= LONG_STUDY
        sizes = replace(sizes, prototypes=MANY_PROTOTYPES if many else PROTOTYPES)
    require_count(least=FEWEST_PROTOTYPES, **{"specialist.prototypes": sizes.prototypes})
    require_count(least=FEWEST_OPTIONS, **{"specialist.options": sizes.options})
    require_count(**{"specialist.features": sizes.features, "specialist.width": sizes.width})
    if config.minutes:
        seconds = SURVEY_SHARE * 60 * config.minutes
        affordable = agreed(lambda: asdict(_affordable(sizes, prior, seconds, config)))
        sizes = SpecialistSettings(**affordable)
    config = replace(config, specialist=sizes)  # type: ignore[call-arg]
    return config, *_build(config, prior)


def _build(config: TrainConfig, prior: TaskPrior) -> tuple[Sources, SpecialistNetwork]:
    sizes, seed, domain = config.specialist, config.seed, prior.domain
    plan, workers, rng = Plan.of(sizes), Workers(config.workers), named_stream(seed, "memory")
    menu = choose_menu(prior, sizes.options, TRAINING, seed, workers)
    askable, points = menu.points[: plan.askable], menu.points
    if domain.pool is None or len(domain.pool) > len(points):
        points = np.vstack([points, domain.sample(plan.examples, rng)])

    draws = range(plan.prototypes + plan.training)
    utilities = rate_draws(prior, TRAINING, draws, seed, askable, workers)
    best, unit = regret_scale(utilities, menu.random)
    regrets = (best - utilities) / unit
    felt = felt_regret(regrets[: plan.prototypes], 1.0)
    prototypes, features = factorise(felt, min(sizes.features, plan.wide // 2))
    if len(points) > len(askable):
        wide = slice(plan.wide)
        further = rate_draws(prior, TRAINING, draws[wide], seed, points[len(askable) :], workers)
        further = felt_regret((best[wide] - further) / unit[wide], 1.0)
        features = np.vstack([features, _solve(prototypes[wide], further)])

    shape = SpecialistConfig(
        dimensions=domain.dimensions,
        prototypes=plan.prototypes,
        options=len(menu.points),
        askable=len(askable),
        random=menu.random,
        features=features.shape[1] - 1,
        width=sizes.width,
        duels=config.rollout.duels,
        general=DEFAULT_POLICY.name,
        space=prior.space.describe(),
        constraints=prior.constraints,
    )
    noise = typical_noise(felt[:, : menu.random], PEOPLE["ordinary"].confusion, rng)
    network = build_network("specialist", vars(shape), seed)
    for name, values in {
        "options": menu.points,
        "option_features": features[: len(menu.points)],
        "feature_scales": np.sqrt(np.square(features).mean(axis=0)).clip(min=NEGLIGIBLE),
        "prototypes": prototypes,
        "log_noise": np.log(noise.clip(min=LEAST_NOISE)),
        "temperament": rng.normal(0, TEMPERAMENT_SPREAD, plan.prototypes),
        "example_points": points,
        "example_features": features,
    }.items():
        setattr(network, name, torch.tensor(np.ascontiguousarray(values), dtype=torch.float32))
    network.favourites = torch.tensor(felt.argmin(axis=1))

    held_out = range(plan.validation)
    unseen = rate_draws(prior, VALIDATION, held_out, config.validation.seed, askable, workers)
    best, unit = regret_scale(unseen, menu.random)
    training, validation = (
        TableOfTasks(torch.tensor(askable).float(), -torch.tensor(table).float())
        for table in (regrets[plan.prototypes :], (best - unseen) / unit)
    )
    return Sources(training, validation, (domain.dimensions, domain.dimensions), {}), network


def factorise(felt: Array, most: int) -> tuple[Array, Array]:
    """Vectors for the draws and for the options, whose products are near to `felt`.

    The draws' are its principal components at unit variance, followed by a 1 for the mean regret.
    """
    mean = felt.mean(axis=0)
    variances, axes = np.linalg.eigh((felt - mean).T @ (felt - mean) / len(felt))
    needed = int((variances.cumsum() / len(variances) > RESIDUAL**2).sum())
    kept = max(min(needed, most), 1)
    spread, axes = np.sqrt(variances[::-1][:kept].clip(min=NEGLIGIBLE**2)), axes[:, ::-1][:, :kept]
    draws = np.column_stack([(felt - mean) @ axes / spread, np.ones(len(felt))])
    return draws, np.column_stack([axes * spread, mean])


def _solve(prototypes: Array, felt: Array) -> Array:
    """The features of further options, by least squares on the draws that rated them."""
    ridge = 1e-2 * np.eye(prototypes.shape[1])
    return np.linalg.solve(prototypes.T @ prototypes + ridge, prototypes.T @ felt).T.astype(float)


def _affordable(
    sizes: SpecialistSettings, prior: TaskPrior, seconds: float, config: TrainConfig
) -> SpecialistSettings:
    """The sizes, halved in turn until the simulator can be asked all that they need in time."""
    drawing, calling, rating = _time_simulator(prior)
    cores = config.workers or os.cpu_count() or 1
    pool, asked = prior.domain.pool, sizes

    def cost(sizes: SpecialistSettings) -> float:
        plan, (pilots, effort) = Plan.of(sizes), pilot_search(sizes.options)
        most = np.inf if pool is None else len(pool)
        draws = plan.prototypes + plan.training + plan.validation
        search = effort.random + effort.rounds * effort.trials + 2 * pilots
        rated = draws * min(plan.askable, most) + pilots * (search if pool is None else most)
        rated += plan.wide * (min(sizes.options + plan.examples, most) - min(plan.askable, most))
        calls = (draws + plan.wide) * (drawing + calling) + pilots * effort.rounds * calling
        return (calls + rated * rating) / cores

    while cost(sizes) > seconds:
        draws = Plan.of(sizes).prototypes
        fewer_options = replace(sizes, options=max(sizes.options // 2, FEWEST_OPTIONS))
        fewer_draws = replace(sizes, prototypes=max(draws // 2, FEWEST_PROTOTYPES))
        # Resolution is best with about four draws for each option.
        options_first = 4 * sizes.options > draws and rating * sizes.options > drawing
        smaller = [fewer_options, fewer_draws][:: 1 if options_first else -1]
        if not (smaller := [each for each in smaller if each != sizes]):
            break
        sizes = smaller[0]
    if Plan.of(sizes).prototypes < Plan.of(asked).prototypes / 4:
        warnings.warn(
            f"The simulator is slow for this many minutes, so the specialist learns from only "
            f"{sizes.prototypes} draws and {sizes.options} options. With "
            f"{cost(asked) / SURVEY_SHARE / 60:.1f} minutes it would have its full size.",
            stacklevel=2,
        )
    return sizes


def _time_simulator(prior: TaskPrior) -> tuple[float, float, float]:
    """The seconds of a draw, of a call to its utility, and of each further option in that call."""
    few, many = (prior.columns(prior.domain.sample(n, named_stream(0))) for n in (2, 130))
    times = []
    for number in range(3):
        began = time.perf_counter()
        task, drawn = prior.task("timing", number), time.perf_counter()
        _, called = task.rate(few), time.perf_counter()
        task.rate(many)
        times.append([drawn - began, called - drawn, time.perf_counter() - called])
    drawing, short, long = np.min(times, axis=0)
    return drawing, short, max(long - short, 0) / 128
