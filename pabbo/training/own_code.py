"""The people and the cost that a recipe names, tried out before any long work."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

import torch

from pabbo import named_code
from pabbo.errors import PabboError
from pabbo.policies.architectures import Architecture
from pabbo.tasks import people
from pabbo.tasks.stream import seeded
from pabbo.training import costs
from pabbo.training.config import CODE_SETTINGS, TrainConfig, setting_of
from pabbo.training.objective import MakeObjective

TRIAL_EPISODES, TRIAL_OPTIONS = 64, 32


def objective_of(architecture: Architecture, config: TrainConfig) -> MakeObjective:
    """What makes the architecture's objective, with the recipe's people and cost."""
    rollout, given = config.rollout, {}
    if rollout.people and "rollout.people" in architecture.reads:
        given["people"] = _bound(rollout.people, people.PRESETS, "people", rollout.people_options)
        _try_people(rollout.people, given["people"])
    if rollout.cost and "rollout.cost" in architecture.reads:
        given["cost"] = _bound(rollout.cost, costs.PRESETS, "cost", rollout.cost_options)
        _try_cost(rollout.cost, given["cost"])
    return partial(architecture.part("objective"), **given)


def code_digests(config: TrainConfig) -> dict[str, str]:
    """For each setting that names a user's code, what a resume recognises that code by."""
    named = {setting: setting_of(config, setting) for setting in CODE_SETTINGS}
    return {
        setting: named_code.identity(name)
        for setting, name in named.items()
        if named_code.is_reference(name)
    }


def _bound(name: str, presets: Mapping[str, Any], what: str, options: Mapping[str, Any]) -> Any:
    own = named_code.is_reference(name)
    function = named_code.load(name) if own else named_code.shipped(name, presets, what)
    if not callable(function):
        raise PabboError(f"rollout.{what} must name a function, but {name} is {function!r}.")
    return partial(function, **options)


@contextmanager
def _blaming(name: str, signature: str) -> Iterator[None]:
    try:
        yield
    except PabboError:
        raise
    except Exception as error:
        raise PabboError(
            f"{name} raised {error!r} in a trial draw. It is called as {signature}."
        ) from error


def _try_people(name: str, population: people.People) -> None:
    uniform = people.uniform_from(seeded("trial"))
    felt = 2 * uniform(TRIAL_EPISODES, TRIAL_OPTIONS)
    with _blaming(name, "people(scale, uniform, **options)"):
        judges = population(people.Scale(felt, torch.ones(len(felt), 1), False), uniform)
        if not isinstance(judges, people.Judges):
            raise PabboError(f"{name} must return Judges, but gave {judges!r} in a trial draw.")
        for trait, values in judges._asdict().items():
            _require_finite(f"The {trait} of {name}", values, (len(felt), 1))
        answers = judges.answer(felt[:, :2], 0, uniform(len(felt), 3))
        _require_finite(f"The answers of {name}", answers, (len(felt), 1))
        if not set(answers.flatten().tolist()) <= {0, 0.5, 1} or len(answers.unique()) == 1:
            raise PabboError(
                f"The answers of {name} must be 1, 0.5 or 0, and not all the same, "
                f"but a trial draw gave {answers.unique().tolist()[:5]}."
            )


def _try_cost(name: str, cost: costs.Cost) -> None:
    regret = torch.linspace(0, 4, TRIAL_OPTIONS).repeat(2, 1)
    with _blaming(name, "cost(regret, reach, **options)"):
        values = cost(regret, torch.full((2, 1), 0.1))
    _require_finite(f"The result of {name}", values, regret.shape)
    if not values[0, -1] > values[0, 0]:
        kind = "is constant" if values.min() == values.max() else "falls"
        raise PabboError(f"{name} {kind} in a trial draw. A cost must rise with the regret.")


def _require_finite(what: str, values: object, shape: tuple[int, ...]) -> None:
    if not isinstance(values, torch.Tensor) or values.shape != shape:
        found = tuple(values.shape) if isinstance(values, torch.Tensor) else type(values).__name__
        raise PabboError(
            f"{what} must be a tensor of the shape {tuple(shape)} in a trial draw, not {found}."
        )
    if not math.isfinite(values.sum()):
        raise PabboError(f"{what} held NaN or an infinity in a trial draw.")
