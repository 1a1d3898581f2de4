"""The prior and the banks that a recipe names, opened and mixed."""

import hashlib
import json
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pabbo import named_code
from pabbo.errors import PabboError
from pabbo.tasks.bank import Bank
from pabbo.tasks.batch import TaskBatch, TaskSource
from pabbo.tasks.config import GIVEN_PRIOR, PRIORS, TasksConfig
from pabbo.tasks.priors import TaskPrior
from pabbo.tasks.priors.prior import TRAINING, VALIDATION
from pabbo.tasks.priors.source import PriorSource
from pabbo.tasks.stream import Mixture, seeded

FINGERPRINT_DRAWS, FINGERPRINT_OPTIONS = 4, 16


class Sources(NamedTuple):
    training: TaskSource
    validation: TaskSource
    dimensions: tuple[int, int]
    """The fewest and the most dimensions among the training tasks."""
    digests: dict[str, str]
    """A hash of each bank and of each user's code, by which a resume notices a change."""
    bank_dimensions: Sequence[int] = ()
    """Those that occur in the banks that are trained on."""


def open_prior(tasks: TasksConfig, given: TaskPrior | None) -> TaskPrior | TaskSource:
    """The live prior, calibrated if the recipe says so."""
    prior = _named_prior(tasks, given)
    if not tasks.calibrate:
        return prior
    if not isinstance(prior, TaskPrior):
        raise PabboError("tasks.calibrate needs a pabbo.TaskPrior as the prior.")
    return prior.calibrate(
        [tasks.calibrate] if isinstance(tasks.calibrate, str) else tasks.calibrate
    )


def _named_prior(tasks: TasksConfig, given: TaskPrior | None) -> TaskPrior | TaskSource:
    """A user's own has been tried on a few draws."""
    name, options = tasks.prior, tasks.prior_options
    if name == GIVEN_PRIOR and given is None:
        raise PabboError(
            "This run's prior was given to pabbo.train as an object. Resume it there, with the "
            "same prior and resume=True."
        )
    if given is None and not named_code.is_reference(name):
        return named_code.shipped(name, PRIORS, "prior")(getattr(tasks, name))
    prior: Any = given or named_code.load(name)
    try:
        if callable(prior):
            prior = prior(**options)
        elif options:
            raise PabboError(f"{name} takes no tasks.prior_options, since it is not a function.")
        if isinstance(prior, TaskPrior):
            prior.check()
        else:
            _try_source(name, prior)
    except PabboError:
        raise
    except Exception as error:
        raise PabboError(
            f"{name} must be a pabbo.TaskPrior, a TaskSource, or a function from "
            f"tasks.prior_options to one. It raised {error!r} in a trial draw."
        ) from error
    return prior


def fingerprint(prior: TaskPrior) -> str:
    """A hash of the space and of a few utilities. It also notices a change in a data file."""
    points = prior.domain.sample(FINGERPRINT_OPTIONS, np.random.default_rng(0))
    utilities = np.array([prior.task(TRAINING, n)(points) for n in range(FINGERPRINT_DRAWS)])
    # Few digits, since the last ones differ from one processor to the next.
    shape = np.rint(1e3 * (utilities - utilities.min()) / (np.ptp(utilities) or 1)).tolist()
    described = json.dumps([prior.space.describe(), prior.constraints, shape])
    return hashlib.sha256(described.encode()).hexdigest()


def open_sources(
    tasks: TasksConfig,
    prior: TaskPrior | TaskSource,
    held_out: str | None,
    workers: int,
    check_dimensions: Callable[[str, list[int]], None],
) -> Sources:
    """The mixture that is trained on, and the same mixture or a `held_out` bank to validate on.

    `check_dimensions` is given each source's name and dimensions, and may refuse them.
    """
    paths = [*tasks.banks, held_out] if held_out else tasks.banks
    banks = {path: Bank(path, tasks.bank_points) for path in paths}
    for path, bank in banks.items():
        check_dimensions(f"the bank {path}", bank.dimensions)

    training: list[TaskSource] = [banks[path] for path in tasks.banks]
    validation, weights = list(training), list(tasks.bank_weights) or [1.0] * len(training)
    weighted = [path for path, weight in zip(tasks.banks, weights, strict=True) if weight]
    of_banks = sorted({size for path in weighted for size in banks[path].dimensions})
    of_prior = []
    if tasks.prior_weight:
        for sources, stream in (training, TRAINING), (validation, VALIDATION):
            sources.append(
                PriorSource(prior, stream, workers) if isinstance(prior, TaskPrior) else prior
            )
        of_prior = _dimensions_of(training[-1], getattr(tasks, tasks.prior, None))
        name = f"tasks.{tasks.prior}" if tasks.prior in PRIORS else tasks.prior
        check_dimensions(f"the prior {name}", of_prior)
        weights.append(tasks.prior_weight)

    return Sources(
        Mixture(training, weights),
        banks[held_out] if held_out else Mixture(validation, weights),
        (min(of_banks + of_prior), max(of_banks + of_prior)),
        {path: bank.verify() for path, bank in banks.items()},
        of_banks,
    )


def _try_source(name: str, source: TaskSource) -> None:
    tasks = source.draw(4, seeded("trial"))
    if not isinstance(tasks, TaskBatch) or tasks.utilities.shape != (4, tasks.points.shape[1]):
        raise PabboError(f"{name} did not give a TaskBatch of 4 tasks in a trial draw.")
    if not tasks.utilities.isfinite().all() or not tasks.utilities.diff().any():
        raise PabboError(f"The utilities of {name} are constant or NaN in a trial draw.")


def _dimensions_of(source: Any, settings: Any) -> list[int]:
    """The fewest and the most, by a shipped prior's settings or by a source's own word."""
    if hasattr(settings, "max_dimensions"):
        return sorted({settings.min_dimensions, settings.max_dimensions})
    declared = getattr(settings or source, "dimensions", None)
    if declared is None:
        declared = source.draw(1, seeded("trial")).points.shape[-1]
    return sorted(set(np.atleast_1d(declared).tolist()))
