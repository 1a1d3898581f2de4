"""The task sources that a recipe names, opened and checked against its network."""

from typing import NamedTuple

from pabbo.errors import PabboError
from pabbo.space.parameters import MAX_DIMENSIONS
from pabbo.tasks.bank import Bank
from pabbo.tasks.batch import TaskSource
from pabbo.tasks.gp_prior import GPPrior
from pabbo.tasks.rich import RichPrior
from pabbo.tasks.stream import Mixture
from pabbo.tasks.tastes import TastePrior
from pabbo.training.config import TrainConfig


class Sources(NamedTuple):
    training: TaskSource
    validation: TaskSource
    dimensions: tuple[int, int]
    """The fewest and the most dimensions among the training tasks."""
    digests: dict[str, str]
    """The content of each bank, by which a resume notices that it has changed."""


def open_sources(config: TrainConfig) -> Sources:
    tasks, held_out = config.tasks, config.validation.bank
    paths = [*tasks.banks, held_out] if held_out else tasks.banks
    banks = {path: Bank(path, tasks.bank_points) for path in paths}
    for path, bank in banks.items():
        _check_dimensions(config, f"the bank {path}", bank.dimensions)

    sources: list[TaskSource] = [banks[path] for path in tasks.banks]
    weights = list(tasks.bank_weights) or [1.0] * len(sources)
    dimensions = [
        size
        for path, weight in zip(tasks.banks, weights, strict=True)
        for size in banks[path].dimensions
        if weight
    ]
    if config.inputs and dimensions and config.inputs not in dimensions:
        raise PabboError(
            f"{config.architecture}.inputs is {config.inputs}, but the banks' tasks have "
            f"{' and '.join(map(str, sorted(set(dimensions))))} dimensions."
        )
    if tasks.prior_weight:
        if tasks.prior == "gp":
            sources.append(GPPrior(tasks.gp))
            sizes = [tasks.gp.dimensions]
        elif tasks.prior == "rich":
            sources.append(RichPrior(tasks.rich))
            sizes = sorted({tasks.rich.min_dimensions, tasks.rich.max_dimensions})
        else:
            sources.append(TastePrior(tasks.tastes))
            sizes = sorted({tasks.tastes.min_dimensions, tasks.tastes.max_dimensions})
        _check_dimensions(config, f"the prior tasks.{tasks.prior}", sizes)
        weights.append(tasks.prior_weight)
        dimensions += sizes

    training = Mixture(sources, weights)
    return Sources(
        training,
        banks[held_out] if held_out else training,
        (min(dimensions), max(dimensions)),
        {path: bank.verify() for path, bank in banks.items()},
    )


def _check_dimensions(config: TrainConfig, source: str, dimensions: list[int]) -> None:
    found = f"{source} has tasks of {' and '.join(map(str, dimensions))} dimensions"
    if config.architecture == "paper" and dimensions != [config.paper.dimensions]:
        raise PabboError(
            f"The paper network takes {config.paper.dimensions} dimensions (paper.dimensions), but "
            f"{found}. Make them agree, or train the compass architecture, which takes any."
        )
    if min(dimensions) < 1 or max(dimensions) > MAX_DIMENSIONS:
        raise PabboError(f"A policy takes 1 to {MAX_DIMENSIONS} dimensions, but {found}.")
