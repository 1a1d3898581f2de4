"""A sampler for optuna-dashboard's preferential studies."""

import secrets
from collections.abc import Mapping
from contextlib import suppress
from itertools import accumulate, chain
from typing import Any, TypeAlias

from pabbo.errors import PabboError
from pabbo.files.text import FilePath
from pabbo.installation import needs_extra
from pabbo.integration.conditions import with_conditions
from pabbo.space import Choice, Float, Int, Option
from pabbo.space.parameters import MAX_DIMENSIONS, Parameter, whole_number
from pabbo.study import Study
from pabbo.study.hosting import add_question
from pabbo.study.ledger import MAX_COMPARISONS

with needs_extra("optuna"):
    import optuna
    import optuna_dashboard
    from optuna.distributions import (
        BaseDistribution,
        CategoricalDistribution,
        FloatDistribution,
        IntDistribution,
    )
    from optuna.trial import FrozenTrial, TrialState

try:
    # The dashboard has no public way for a sampler to read answers. Its own sampler uses these.
    from optuna_dashboard.preferential._system_attrs import get_preferences, is_skipped_trial
except ImportError as error:
    raise ImportError(
        f"PabboSampler cannot read the answers of optuna-dashboard {optuna_dashboard.__version__}. "
        "Install a version that it can: pip install 'optuna-dashboard>=0.19,<0.22'"
    ) from error

Click: TypeAlias = list[tuple[int, int]]
"""One answer in the dashboard: the trial numbers of each winner and its loser."""

_LIVE = (TrialState.COMPLETE, TrialState.RUNNING)


class PabboSampler(optuna.samplers.BaseSampler):
    """Proposes a challenger to the best trial that is still on the dashboard.

    The arguments are those of `pabbo.Study`. The answers are read afresh for each trial, so the
    dashboard's undo and skip take effect at once. The first trial is random. When a parameter
    applies is worked out from the trials that have it and those that lack it.
    """

    def __init__(
        self,
        *,
        budget: int | None = None,
        seed: int | None = None,
        strategy: str | None = None,
        checkpoint: FilePath | None = None,
    ) -> None:
        self._budget, self._strategy, self._checkpoint = budget, strategy, checkpoint
        self._seed = secrets.randbits(32) if seed is None else whole_number(seed, "seed", least=0)
        self._random = optuna.samplers.RandomSampler(self._seed % 2**32)

    def reseed_rng(self) -> None:
        self._seed = secrets.randbits(32)
        self._random.reseed_rng()

    def infer_relative_search_space(
        self, study: optuna.Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        """The parameters that have one distribution in all trials that have them.

        If they take more dimensions than a study has, the rarest are left out.
        """
        seen: dict[str, list[BaseDistribution]] = {}
        for other in _models(study, trial):
            for name, distribution in other.distributions.items():
                seen.setdefault(name, []).append(distribution)
        found, room = {}, MAX_DIMENSIONS
        for name in sorted(seen, key=lambda name: -len(seen[name])):
            first, *rest = seen[name]
            steady = not first.single() and all(each == first for each in rest)
            if steady and (width := _parameter(first).width) <= room:
                found[name], room = first, room - width
        return found

    def sample_relative(
        self, study: optuna.Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        attributes = study._storage.get_study_system_attrs(study._study_id)
        if not attributes.get("preference:is_preferential"):
            raise PabboError("PabboSampler needs optuna_dashboard.preferential.create_study.")
        if not search_space:
            return {}
        space = _space(search_space, _models(study, trial))
        replay = Study(space, self._strategy, self._checkpoint, self._budget, self._seed)
        trials = [t for t in study.get_trials(False, _LIVE) if t.number != trial.number]
        # One that trials lack for no reason that was found is taken to be in its middle there.
        middle = {name: each.decode(each.neutral) for name, each in space.items() if not each.when}
        options: dict[int, Option] = {}
        for other in trials:
            with suppress(PabboError):  # half suggested, or enqueued out of range
                if own := _option(other, search_space):
                    options[other.number] = replay.space.check(middle | own)
        skipped = {t.number for t in trials if is_skipped_trial(t._trial_id, attributes)}
        challenger = _challenger(replay, options, _clicks(attributes), skipped)
        return {name: search_space[name].to_external_repr(x) for name, x in challenger.items()}

    def sample_independent(
        self,
        study: optuna.Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        return self._random.sample_independent(study, trial, param_name, param_distribution)


def _models(study: optuna.Study, trial: FrozenTrial) -> list[FrozenTrial]:
    """The trials that show the space: those that are finished, or until the first answer all."""
    others = [t for t in study.get_trials(False, _LIVE) if t.params and t.number != trial.number]
    return [t for t in others if t.state.is_finished()] or others


def _space(
    search_space: Mapping[str, BaseDistribution], trials: list[FrozenTrial]
) -> dict[str, Parameter]:
    parameters = {name: _parameter(distribution) for name, distribution in search_space.items()}
    return with_conditions(parameters, [_option(trial, search_space) for trial in trials])


def _clicks(attributes: dict[str, Any]) -> list[Click]:
    """The answers that have not been undone, oldest first. Each has a key of its own."""
    clicks = (get_preferences({key: value}) for key, value in attributes.items())
    # A database hands the answers back in any order, but trials are numbered as they were made.
    return sorted(filter(None, clicks), key=lambda wins: sorted(chain(*wins), reverse=True))


def _challenger(
    study: Study, options: dict[int, Option], clicks: list[Click], skipped: set[int]
) -> Option:
    """Tell an empty study what the dashboard shows, and ask it. `options` are by trial number."""
    # Of more answers than a study holds, the latest count. Room is left for the question to ask.
    fitting = sum(total < MAX_COMPARISONS for total in accumulate(map(len, reversed(clicks))))
    for wins in clicks[len(clicks) - fitting :]:
        add_question(study, [(options[a], options[b]) for a, b in wins if {a, b} <= options.keys()])
    gone = skipped | {loser for wins in clicks for _, loser in wins}
    shown = [option for number, option in options.items() if number not in gone]
    if len(shown) > 1 and study.answered:
        shown = [row.option for row in study.ranking(shown)]
    with suppress(PabboError):  # a small space has run out of options, so any will do
        for option in (options[number] for number in sorted(skipped & options.keys())):
            if option not in shown:
                study.drop(option)
        for option in shown[1:]:  # the next challenger should be none of these, nor like them
            study.add(shown[0], option, "skip")
        return study.ask(against=shown[0] if shown else None).b
    return {}


def _parameter(distribution: BaseDistribution) -> Parameter:
    """Categories go by position, since Optuna's may repeat or be NaN."""
    if isinstance(distribution, CategoricalDistribution):
        return Choice(range(len(distribution.choices)))
    if isinstance(distribution, IntDistribution):
        return Int(distribution.low, distribution.high, distribution.log, distribution.step)
    if isinstance(distribution, FloatDistribution):
        return Float(distribution.low, distribution.high, distribution.log, distribution.step)
    raise PabboError(f"PabboSampler does not know the distribution {distribution!r}.")


def _option(trial: FrozenTrial, search_space: Mapping[str, BaseDistribution]) -> Option:
    shared = (name for name in search_space if trial.distributions.get(name) == search_space[name])
    return {name: search_space[name].to_internal_repr(trial.params[name]) for name in shared}
