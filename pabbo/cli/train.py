"""`pabbo train`: pretrain or fine-tune a policy."""

import shlex
import signal
import sys
from argparse import ArgumentError
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from jsonargparse import ArgumentParser, Namespace

from pabbo.cli.settings import read_settings, refuse_unknown
from pabbo.errors import PabboError
from pabbo.storage.shipped import CONFIGS, find_config
from pabbo.training.config import TrainConfig, dotted


def main(arguments: Sequence[str]) -> int:
    config, out, resume = parse(arguments)
    from pabbo.training.run import train  # Lightning is slow to load, and --help does not need it.

    ending = train(config, out, resume)
    if ending.reports and ending.status:
        print(
            f"Stopped by {signal.Signals(ending.status - 128).name} and saved at step "
            f"{ending.step} of {config.steps}. To resume:\n"
            f"  pabbo train --out {shlex.quote(str(out))} --resume",
            file=sys.stderr,
        )
    elif ending.reports:
        print(f"Trained for {ending.step} steps. The policy is {out / 'policy.safetensors'}")
    return ending.status


def parse(arguments: Sequence[str]) -> tuple[TrainConfig, Path, bool]:
    """The recipe with the flags laid over it, the output folder, and whether to resume."""
    parser = ArgumentParser(
        prog="pabbo train", description=TrainConfig.__doc__, exit_on_error=False
    )
    parser.add_argument("--config", help="A YAML recipe, or the name of a shipped one.")
    parser.add_argument("--out", help="The folder to write the run to, instead of runs/CONFIG.")
    parser.add_argument(
        "--resume",
        action="store_true",
        help="Continue the run in --out, if there is one. Its recipe is the default for --config.",
    )
    parser.add_class_arguments(TrainConfig)
    arguments = _with_explicit_switch(arguments)
    try:
        flags = parser.parse_args(arguments)
        file, out = _locate(flags)
        recipe = parser.parse_object(_read_recipe(file, parser.get_defaults()))
        settings = parser.instantiate(parser.parse_args(arguments, namespace=recipe))
    except ArgumentError as error:
        raise PabboError(
            f"{str(error).strip()}\n`pabbo train --help` lists the settings."
        ) from None
    fields = {name: settings[name] for name in TrainConfig.__dataclass_fields__}
    return TrainConfig(**fields), out, flags.resume


def _locate(flags: Namespace) -> tuple[Path, Path]:
    """The recipe's file and the output folder. Either flag can do without the other."""
    out = Path(flags.out).expanduser() if flags.out else None
    if flags.config:
        file = find_config(flags.config)
        out = out or Path("runs", file.stem)
        if flags.resume and file == CONFIGS / "finetune.yaml" and _is_of_first_policy(out):
            file = CONFIGS / "finetune-universal.yaml"
        return file, out
    if out and flags.resume and (out / "config.yaml").is_file():
        return out / "config.yaml", out
    raise PabboError(
        "Name a recipe with --config, such as `--config quick`"
        + (f": {out} holds no run to resume." if out and flags.resume else ".")
    )


def _is_of_first_policy(out: Path) -> bool:
    """`finetune` adapts the default policy, and a run may have begun under an earlier default."""
    file = out / "config.yaml"
    return file.is_file() and read_settings(file, "recipe").get("architecture") == "universal"


def _with_explicit_switch(arguments: Sequence[str]) -> list[str]:
    """A bare --wandb means `--wandb true`; the parser wants a value for every field."""
    following = [*arguments[1:], "--"]
    return [
        "--wandb=true" if argument == "--wandb" and after.startswith("--") else argument
        for argument, after in zip(arguments, following, strict=False)
    ]


def _read_recipe(path: Path, defaults: Namespace) -> dict[str, Any]:
    """A recipe's settings by dotted name, over those of the recipe that it `extends`."""
    settings: dict[str, Any] = {}
    seen: list[Path] = []
    while path.resolve() not in seen:
        seen.append(path.resolve())
        content = read_settings(path, "recipe")
        base = content.pop("extends", None)
        own = dict(dotted(content))
        refuse_unknown(own, set(defaults.keys()) - {"config", "out", "resume"}, path, "recipe")
        for name, value in own.items():
            if value is None and defaults[name] is not None:
                raise PabboError(f"The recipe {path} gives no value for {name}.")
        settings = own | settings
        if base is None:
            return settings
        beside = path.parent / str(base)
        path = beside if beside.is_file() else find_config(str(base))
    raise PabboError(f"The recipe {path} extends itself.")
