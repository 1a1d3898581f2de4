"""From a recipe's file, with a caller's settings laid over it, to a `TrainConfig`."""

from argparse import ArgumentError
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from jsonargparse import ArgumentParser

from pabbo.errors import PabboError
from pabbo.files.settings import read_settings, refuse_unknown
from pabbo.named_code import is_reference
from pabbo.shipped import CONFIGS, find_config
from pabbo.tasks.config import GIVEN_PRIOR
from pabbo.tasks.priors import TaskPrior
from pabbo.training.config import CODE_SETTINGS, TrainConfig, dotted, is_option

RUN_RECIPE = "config.yaml"
"""The recipe that a run writes into its folder."""
SPECIALISE = "specialise"
"""The recipe of a call that gives a prior alone."""


def make_parser() -> ArgumentParser:
    """A parser with one flag for each setting."""
    parser = ArgumentParser(
        prog="pabbo train", description=TrainConfig.__doc__, exit_on_error=False
    )
    parser.add_class_arguments(TrainConfig)
    return parser


def locate(recipe: str | None, out: Path | None, resume: bool) -> tuple[Path, Path]:
    """The recipe's file and the output folder. Either argument can do without the other."""
    if recipe:
        file = find_config(recipe)
        out = out or Path("runs", file.stem)
        # `finetune` adapts the default policy, and a run may have begun under an earlier default.
        if resume and file == CONFIGS / "finetune.yaml" and (out / RUN_RECIPE).is_file():
            begun = read_settings(out / RUN_RECIPE, "recipe").get("architecture")
            file = earlier if (earlier := CONFIGS / f"finetune-{begun}.yaml").is_file() else file
        return file, out
    if out and resume and (out / RUN_RECIPE).is_file():
        return out / RUN_RECIPE, out
    raise PabboError(
        "Name a recipe with --config, such as `--config quick`"
        + (f": {out} holds no run to resume." if out and resume else ".")
    )


def shorthand(duels: int | None) -> dict[str, Any]:
    """The settings that `duels` is short for."""
    return {} if duels is None else {"rollout.duels": duels}


def keywords(prior: object, duels: int | None, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings of a call in Python, by their dotted names."""
    if not isinstance(prior, TaskPrior | str | None):
        raise PabboError(f"prior must be a pabbo.TaskPrior or FILE.py:NAME, not {prior!r}.")
    name = GIVEN_PRIOR if isinstance(prior, TaskPrior) else prior
    return dict(dotted(settings)) | shorthand(duels) | ({"tasks.prior": name} if name else {})


def read_config(
    parser: ArgumentParser,
    file: Path,
    settings: Mapping[str, Any],
    arguments: Sequence[str] = (),
    stored: bool = False,
) -> TrainConfig:
    """The recipe in `file`, overruled by Python's `settings` and by the command's `arguments`.

    A recipe that a run has `stored` may name a user's code, but only the caller can supply it.
    """
    recipe = _read_recipe(file, _known(parser), parser.get_defaults())
    return _parsed(parser, recipe, settings, arguments, file if stored else None)


def config_in_state(saved: Mapping[str, Any], file: Path, given: Mapping[str, Any]) -> TrainConfig:
    """The recipe that the training state in `file` has `saved`, overruled by the `given` one."""
    return _parsed(make_parser(), dict(dotted(saved)), given, (), file)


def _known(parser: ArgumentParser) -> set[str]:
    return set(parser.get_defaults().keys()) - {"config", "out", "resume", "duels"}


def _parsed(
    parser: ArgumentParser,
    recipe: Mapping[str, Any],
    settings: Mapping[str, Any],
    arguments: Sequence[str],
    stored_in: Path | None,
) -> TrainConfig:
    known, given = _known(parser), dict(dotted(settings))
    for name in (name for name in given if name not in known and not is_option(name)):
        close = get_close_matches(name, known, n=1)
        hint = f"Did you mean {close[0]}?" if close else "`pabbo train --help` lists them."
        raise PabboError(f"There is no setting called {name}. {hint}")
    try:
        flagged = parser.parse_args(arguments, defaults=False).as_flat()
        if stored_in:
            _require_code(recipe, {*given, *vars(flagged)}, stored_in)
        layers = _overruled(recipe, given)
        if "steps" in vars(flagged):
            layers["minutes"] = None
        parsed = parser.parse_args(arguments, namespace=parser.parse_object(_nested(layers)))
        built = parser.instantiate(parsed)
    except ArgumentError as error:
        raise PabboError(
            f"{str(error).strip()}\n`pabbo train --help` lists the settings."
        ) from None
    return TrainConfig(**{name: built[name] for name in TrainConfig.__dataclass_fields__})


def _overruled(base: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """Whoever gives the steps, and not the minutes, means the steps."""
    return {**base, **({"minutes": None} if "steps" in own else {}), **own}


def _nested(settings: Mapping[str, Any]) -> dict[str, Any]:
    nested: dict[str, Any] = {}
    for name, value in settings.items():
        *sections, leaf = name.split(".")
        place = nested
        for section in sections:
            place = place.setdefault(section, {})
        place[leaf] = value
    return nested


def _require_code(recipe: Mapping[str, Any], supplied: set[str], file: Path) -> None:
    named = (name for name in CODE_SETTINGS if is_reference(recipe.get(name)))
    if flags := [f"--{name} {recipe[name]}" for name in named if name not in supplied]:
        raise PabboError(
            f"The run in {file.parent} uses code of your own, and pabbo runs no code that a stored "
            f"file names. Supply it again: {' '.join(flags)}"
        )


def _read_recipe(path: Path, known: set[str], defaults: Any) -> dict[str, Any]:
    """A recipe's settings by dotted name, over those of the recipe that it `extends`."""
    settings: dict[str, Any] = {}
    seen: list[Path] = []
    while path.resolve() not in seen:
        seen.append(path.resolve())
        content = read_settings(path, "recipe")
        base = content.pop("extends", None)
        own = dict(dotted(content))
        plain = [name for name in own if not is_option(name)]
        refuse_unknown(plain, known, path, "recipe")
        for name in plain:
            if own[name] is None and defaults[name] is not None:
                raise PabboError(f"The recipe {path} gives no value for {name}.")
        settings = _overruled(own, settings)
        if base is None:
            return settings
        beside = path.parent / str(base)
        path = beside if beside.is_file() else find_config(str(base))
    raise PabboError(f"The recipe {path} extends itself.")
