"""From a comparison to its trials. Whatever can be refused is refused here, before any work."""

import hashlib
import json
import re
from dataclasses import asdict, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pabbo.errors import PabboError
from pabbo.evaluation.config import ComparisonConfig, Variant, listed
from pabbo.evaluation.folder import Settings
from pabbo.evaluation.kinds import find_kind
from pabbo.evaluation.knowledge import told_of
from pabbo.evaluation.own import default_label, is_own, locate, resolve_problem
from pabbo.evaluation.trial import Method, Trial
from pabbo.methods import DUEL_METHODS
from pabbo.options import require_count
from pabbo.policies.locating import find_policy, is_checkpoint
from pabbo.problems import DuelProblem
from pabbo.problems.catalog import expand, groups_within
from pabbo.shipped import DEFAULT_POLICY
from pabbo.storage import file_hash
from pabbo.strategy import LARGEST_GALLERY, SMALLEST_GALLERY

MOST_EARLIER = 200


class Plan(NamedTuple):
    trials: list[Trial]
    """Seed by seed, so that a comparison that is cut short still covers every problem."""
    settings: Settings


def make_plan(comparison: ComparisonConfig, quick: bool = False) -> Plan:
    sources, groups = _problems(listed(comparison.problems))
    variants = _variants(comparison)
    if not sources or not variants:
        raise PabboError(
            "Name both problems and methods, as in `--problems branin --methods pabbo,random`, "
            "or a comparison with --config. `pabbo evaluate --list` names them all."
        )
    entries = {label: resolve_problem(source) for label, source in sources.items()}
    methods = named_methods(comparison)
    scopes = {label: _scope(variant, sources) for label, variant in variants.items()}
    settings = Settings(
        asdict(comparison.conditions), groups=groups, baselines=listed(comparison.baselines)
    )
    settings.methods = {method.label: _definition(method) for method in methods}
    first_trials = []
    for label, entry in entries.items():
        problem = entry.make(0)
        settings.problems[label] = {"kind": entry.kind} | _identity(label, sources[label], problem)
        for method in methods:
            if label in scopes[method.label]:
                trial = Trial(label, method, 0, comparison.conditions, sources[label])
                _check(trial, problem, entry.kind)
                first_trials.append(replace(trial, hashes=_hashes(method, sources[label])))
    seeds = range(comparison.first_seed, comparison.first_seed + comparison.seeds)
    trials = [
        replace(trial, seed=seed, quick=quick)
        for seed in seeds
        for trial in first_trials
        if seed in seeds[: variants[trial.method.label].seeds]
    ]
    return Plan(trials, settings)


def named_methods(comparison: ComparisonConfig) -> list[Method]:
    return [_method(label, variant, comparison) for label, variant in _variants(comparison).items()]


def _labelled(text: str) -> tuple[str, str]:
    """The two sides of LABEL=SOURCE, with a label made up if there is none."""
    label, equals, source = text.partition("=")
    if equals:
        return label.strip(), source.strip()
    return Path(text).stem if _names_weights(text) else default_label(text), text


def _names_weights(source: str) -> bool:
    return source not in DUEL_METHODS and is_checkpoint(source)


def _add(named: dict[str, Any], label: str, value: object) -> None:
    # Labels become folder names, also where the file system ignores case, and cells of a CSV file.
    if not re.fullmatch(r"\w[\w.+-]{0,59}", label):
        raise PabboError(
            f"{label!r} cannot be a label: use up to 60 letters, digits and _ . + -, "
            "starting with a letter or digit. Give one as LABEL=SOURCE."
        )
    for known, other in named.items():
        if known.casefold() == label.casefold() and (known, other) != (label, value):
            raise PabboError(f"The label {label!r} is used twice. Give one as LABEL=SOURCE.")
    named[label] = value


def _problems(names: list[str]) -> tuple[dict[str, str], dict[str, list[str]]]:
    """The source of each problem by its label, and the members of the groups that were named."""
    sources: dict[str, str] = {}
    groups: dict[str, list[str]] = {}
    for label, source in map(_labelled, names):
        members = [source] if is_own(source) else expand(source)
        if members == [source]:
            _add(sources, label, source)
        else:
            groups |= groups_within(source)
            for member in members:
                _add(sources, member, member)
    return sources, groups


def _variants(comparison: ComparisonConfig) -> dict[str, Variant]:
    variants: dict[str, Variant] = {}
    for text in listed(comparison.methods) or comparison.variants:
        label, source = _labelled(text)
        weights = source not in comparison.variants and _names_weights(source)
        plain = Variant("pabbo", checkpoint=source) if weights else Variant(source)
        _add(variants, label, comparison.variants.get(source, plain))
    return variants


def _scope(variant: Variant, sources: dict[str, str]) -> set[str]:
    """The problems that a method runs on."""
    if variant.problems is None:
        return set(sources)
    named = listed(variant.problems)
    scope = {problem for name in named for problem in expand(name)}
    for problem in scope - set(sources):
        resolve_problem(problem)  # A misspelt name is an error, one left out of this run is not.
    return scope


def _method(label: str, variant: Variant, comparison: ComparisonConfig) -> Method:
    given, told = variant.checkpoint, told_of(variant, comparison)
    if variant.method == "pabbo":
        given = given or comparison.checkpoint or str(DEFAULT_POLICY)
    elif given and not is_own(variant.method):
        raise PabboError(f"{label} has a checkpoint, but {variant.method} does not use one.")
    gallery = comparison.gallery if variant.gallery is None else variant.gallery
    earlier = comparison.earlier if variant.earlier is None else variant.earlier
    require_count(least=0, most=MOST_EARLIER, earlier=earlier)
    if gallery is not None:
        require_count(least=SMALLEST_GALLERY, most=LARGEST_GALLERY, gallery=gallery)
    if variant.seeds is not None:
        require_count(seeds=variant.seeds)
    checkpoint = find_policy(given) if given else None
    return Method(label, variant.method, variant.options, checkpoint, gallery, earlier, told=told)


def _check(trial: Trial, problem: object, kind_name: str) -> None:
    kind, method = find_kind(kind_name), trial.method
    takes_strategies = set(DUEL_METHODS) <= set(kind.methods)
    if method.name not in kind.methods and not (is_own(method.name) and takes_strategies):
        close = get_close_matches(method.name, list(kind.methods), n=1)
        raise PabboError(
            f"Unknown method {method.name!r} for the {kind_name} problem {trial.problem}. "
            + "".join(f"Did you mean {name}? " for name in close)
            + f"Choose from {', '.join(kind.methods)}."
        )
    flags = {
        "person": trial.conditions.person != "exact",
        "gallery": method.gallery,
        "earlier": method.earlier,
        **method.told,
    }
    for flag in (flag for flag, given in flags.items() if given and kind_name != "duel"):
        raise PabboError(
            f"--{flag} is for duel problems, and {trial.problem} is of the kind {kind_name}."
            + " Use --noise or --flip there." * (flag == "person")
        )
    try:
        kind.check(problem, trial)
    except Exception as error:
        cause = error if isinstance(error, PabboError) else repr(error)
        raise PabboError(f"{method.label} cannot run on {trial.problem}. {cause}") from error


def _hashes(method: Method, problem_source: str) -> dict[Path, str]:
    files = [locate(source)[0] for source in (method.name, problem_source) if is_own(source)]
    return {file: file_hash(file) for file in (*files, method.checkpoint) if file}


def _own_identity(source: str) -> dict[str, str]:
    """By content, so that the file may move."""
    file, name = locate(source)
    return {"name": name, "source_sha256": file_hash(file)}


def _identity(label: str, source: str, problem: object) -> dict[str, str]:
    """What tells this problem from another of the same label."""
    if is_own(source):
        return _own_identity(source)
    identity = {} if source == label else {"name": source}
    if source.startswith(("hpob-", "table-", "panel-")) and isinstance(problem, DuelProblem):
        # Copies of these differ, and unlike the other data sets they have no fixed checksum.
        pool = problem.domain.pool
        assert pool is not None
        numbers = [pool, problem.utility(pool)]
        if not source.startswith("hpob-"):
            # Encoding features takes logarithms, whose last digits depend on the machine.
            numbers = [part.astype(np.float32) for part in numbers]
        content = b"".join(part.tobytes() for part in numbers)
        identity["data_sha256"] = hashlib.sha256(content).hexdigest()
    return identity


def _definition(method: Method) -> dict[str, Any]:
    definition: dict[str, Any] = {"name": method.name, "options": method.options, **method.told}
    if is_own(method.name):
        definition |= _own_identity(method.name)
    if method.checkpoint:
        definition["checkpoint_sha256"] = file_hash(method.checkpoint)
    for name in ("gallery", "earlier"):
        if getattr(method, name):
            definition[name] = getattr(method, name)
    return json.loads(json.dumps(definition, default=repr))  # As it will read back from the file.
