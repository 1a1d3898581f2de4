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
from pabbo.policies.specialist.fitting.factors import (
    BOX_RESIDUAL,
    TABLE_RESIDUAL,
    Survey,
    factorise,
    ridge,
)
from pabbo.policies.specialist.fitting.memory import memory
from pabbo.policies.specialist.model.config import BLOCKS, SpecialistConfig, SpecialistSettings
from pabbo.policies.specialist.model.network import SpecialistNetwork
from pabbo.seeding import named_stream
from pabbo.strategy import Array, Domain
from pabbo.tasks.batch import TaskBatch
from pabbo.tasks.person import PEOPLE
from pabbo.tasks.priors import TaskPrior
from pabbo.tasks.priors.prior import TRAINING, VALIDATION
from pabbo.tasks.priors.regrets import RegretScale, typical_noise
from pabbo.tasks.priors.survey import (
    Menu,
    choose_menu,
    known_of,
    pilot_search,
    rate_draws,
)
from pabbo.tasks.priors.workers import Workers
from pabbo.tasks.sources import Sources
from pabbo.training.config import TrainConfig
from pabbo.training.sizing import agreed

MOST_SHARED, OPTIONS_AT_ONCE, MOST_CELLS = 1024, 4096, 10_000_000
PROTOTYPES = 2048
"""In a box, the narrowest departures fill the gaps between so many as well as more would."""
TABLE_PROTOTYPES, MANY_PROTOTYPES = 4096, 8192
SMALL_POOL = 256
"""A pool up to this size gets many prototypes, since draws are cheap and people can differ on every
item."""
FEWEST_PROTOTYPES, FEWEST_OPTIONS = BLOCKS, 32
SURVEY_SHARE = 0.5
"""The share of a run's minutes that a slow simulator may take."""
TEMPERAMENT_SPREAD = 0.3
"""The deviation of the logarithm of the prototypes' carefulness. More would forecast answers
better, but leave fewer prototypes that suit a person, and so more regret."""
NEARBY = (0.02, 0.25)
"""The deviations by which examples lie off the menu, as the options of duels do."""
NEARLY_ALL = 0.9
"""An option is forbidden if more than this share of the draws give it a penalty."""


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
    """How much the simulator is asked."""

    prototypes: int
    training: int
    validation: int
    shared: int
    """Every draw rates so many options."""
    wide: int
    """So many draws rate all the other options too."""
    examples: int
    """Further points of a box, from which its features are interpolated."""

    @classmethod
    def of(cls, sizes: SpecialistSettings, domain: Domain) -> Self:
        count, shared = sizes.prototypes or PROTOTYPES, min(sizes.options, MOST_SHARED)
        wide = (
            count // 4 if domain.pool is None else min(count // 8, MOST_CELLS // len(domain.pool))
        )
        wide = min(max(wide, 2 * sizes.features), count // 2)
        return cls(count, count // 4, count // 16, shared, wide, 2 * shared)


def prepare(
    config: TrainConfig, prior: TaskPrior | None
) -> tuple[TrainConfig, Sources, SpecialistNetwork]:
    """The recipe with the sizes that its minutes allow, the tasks, and the network to train."""
    if prior is None or config.tasks.banks or config.validation.bank:
        raise PabboError(
            "A specialist learns from a pabbo.TaskPrior alone, and from no bank. Name one with "
            "--tasks.prior FILE.py:NAME, or as prior= in Python."
        )
    sizes = config.specialist
    if sizes.prototypes is None:
        sizes = replace(sizes, prototypes=_usual_prototypes(prior.domain))
    require_count(least=FEWEST_PROTOTYPES, **{"specialist.prototypes": sizes.prototypes})
    require_count(least=FEWEST_OPTIONS, **{"specialist.options": sizes.options})
    require_count(**{"specialist.features": sizes.features, "specialist.width": sizes.width})
    if config.minutes:
        seconds = SURVEY_SHARE * 60 * config.minutes
        affordable = agreed(lambda: asdict(_affordable(sizes, prior, seconds, config)))
        sizes = SpecialistSettings(**affordable)
    config = replace(config, specialist=sizes)  # type: ignore[call-arg]
    return config, *_build(config, prior)


def _usual_prototypes(domain: Domain) -> int:
    if domain.pool is None:
        return PROTOTYPES
    return MANY_PROTOTYPES if len(domain.pool) <= SMALL_POOL else TABLE_PROTOTYPES


def _build(config: TrainConfig, prior: TaskPrior) -> tuple[Sources, SpecialistNetwork]:
    sizes, seed, domain = config.specialist, config.seed, prior.domain
    plan, workers = Plan.of(sizes, domain), Workers(config.workers)
    menu = choose_menu(prior, sizes.options, TRAINING, seed, workers)
    shared, rng = menu.points[: plan.shared], named_stream(seed, "memory")
    described = prior.space.describe(), prior.constraints, prior.facts.describe()
    shape = SpecialistConfig(sizes.width, config.rollout.duels, menu.random, *described)
    network = build_network("specialist", vars(shape), seed)
    survey = _survey(config, prior, menu, workers, rng)
    network.remember(memory(survey, prior.space, domain, rng))

    def table(stream: str, numbers: range, seed: int) -> TableOfTasks:
        rated = rate_draws(prior, stream, numbers, seed, shared, workers)
        regrets = RegretScale.of(rated, menu.random).regrets(rated)
        return TableOfTasks(torch.tensor(shared).float(), -torch.tensor(regrets).float())

    training = table(TRAINING, range(plan.prototypes, plan.prototypes + plan.training), seed)
    validation = table(VALIDATION, range(plan.validation), config.validation.seed)
    return Sources(training, validation, (domain.dimensions, domain.dimensions), {}), network


def _survey(
    config: TrainConfig, prior: TaskPrior, menu: Menu, workers: Workers, rng: np.random.Generator
) -> Survey:
    """The features of the options that only some draws rate come from least squares on those."""
    plan, seed = Plan.of(config.specialist, prior.domain), config.seed
    shared, draws, wide = menu.points[: plan.shared], range(plan.prototypes), slice(plan.wide)
    points = _with_others(menu, plan.examples, prior.domain, rng)
    utilities = rate_draws(prior, TRAINING, draws, seed, shared, workers)
    scale = RegretScale.of(utilities, menu.random)
    felt = scale.felt(utilities)
    most = min(config.specialist.features, plan.wide // 2)
    residual = BOX_RESIDUAL if prior.domain.pool is None else TABLE_RESIDUAL
    prototypes, features = factorise(felt, most, residual)

    parts, theirs = [(features, scale.penalised(utilities).mean(axis=0))], scale.take(wide)
    for start in range(len(shared), len(points), OPTIONS_AT_ONCE):
        some = points[start : start + OPTIONS_AT_ONCE]
        rated = rate_draws(prior, TRAINING, draws[wide], seed, some, workers)
        solved = ridge(prototypes[wide], theirs.felt(rated), 2e-5).T
        parts.append((solved, theirs.penalised(rated).mean(axis=0)))
    features, penalised = map(np.concatenate, zip(*parts, strict=True))

    noise = typical_noise(felt[:, : menu.random], PEOPLE["ordinary"].confusion, rng)
    noise = noise * rng.lognormal(0, TEMPERAMENT_SPREAD, len(noise))
    known, forbidden = known_of(prior, TRAINING, draws, seed), penalised > NEARLY_ALL
    return Survey(prototypes, noise, known, points, features, forbidden, len(menu.points))


def _with_others(menu: Menu, examples: int, domain: Domain, rng: np.random.Generator) -> Array:
    """The menu, and then the rest of a table, or points of a box around the menu and anywhere."""
    if domain.pool is not None:
        kept = {point.tobytes() for point in menu.points + 0.0}
        others = [point.tobytes() not in kept for point in domain.pool + 0.0]
        return np.vstack([menu.points, domain.pool[others]])
    near = rng.choice(menu.points, 3 * examples // 4)
    near = near + rng.uniform(*NEARBY, (len(near), 1)) * rng.standard_normal(near.shape)
    return np.vstack([menu.points, domain.snap(near), domain.sample(examples // 4, rng)])


def _affordable(
    sizes: SpecialistSettings, prior: TaskPrior, seconds: float, config: TrainConfig
) -> SpecialistSettings:
    """The sizes, halved in turn until the simulator can be asked all that they need in time."""
    drawing, calling, rating = _time_simulator(prior)
    cores = config.workers or os.cpu_count() or 1
    pool, asked = prior.domain.pool, sizes

    def cost(sizes: SpecialistSettings) -> float:
        plan, (pilots, effort) = Plan.of(sizes, prior.domain), pilot_search(sizes.options)
        most = np.inf if pool is None else len(pool)
        draws = plan.prototypes + plan.training + plan.validation
        search = effort.random + effort.rounds * effort.trials + 2 * pilots
        rated = draws * min(plan.shared, most) + pilots * (search if pool is None else most)
        options = sizes.options + plan.examples if pool is None else most
        rated += plan.wide * (options - min(plan.shared, most))
        calls = (draws + plan.wide) * (drawing + calling) + pilots * effort.rounds * calling
        return (calls + rated * rating) / cores

    while cost(sizes) > seconds:
        draws = sizes.prototypes or PROTOTYPES
        fewer_options = replace(sizes, options=max(sizes.options // 2, FEWEST_OPTIONS))
        fewer_draws = replace(sizes, prototypes=max(draws // 2, FEWEST_PROTOTYPES))
        # Resolution is best with about four draws for each option.
        options_first = 4 * sizes.options > draws and rating * sizes.options > drawing
        smaller = [fewer_options, fewer_draws][:: 1 if options_first else -1]
        if not (smaller := [each for each in smaller if each != sizes]):
            break
        sizes = smaller[0]
    if (sizes.prototypes or PROTOTYPES) < min(asked.prototypes or PROTOTYPES, PROTOTYPES) / 2:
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
