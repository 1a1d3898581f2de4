"""`pabbo train`: pretrain, fine-tune or specialise a policy."""

import shlex
import signal
import subprocess
import sys
import warnings
from argparse import ArgumentError
from collections.abc import Sequence
from pathlib import Path

from pabbo.errors import PabboError
from pabbo.installation import needs_extra
from pabbo.named_code import is_reference
from pabbo.training.config import CODE_SETTINGS, TrainConfig, setting_of
from pabbo.training.recipes import locate, make_parser, read_config, shorthand


def main(arguments: Sequence[str]) -> int:
    config, out, resume = parse(arguments)
    with needs_extra("train"):  # Lightning is slow to load, and --help does not need it.
        from pabbo.training.run import Job, train

    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: print(
            f"Warning: {message}", file=sys.stderr
        )
        ending = train(Job(config, out, resume))
    if ending.reports and ending.status:
        print(
            f"Stopped by {signal.Signals(ending.status - 128).name} and saved at step "
            f"{ending.step} of {ending.steps}. To resume:\n  {_resuming(config, out)}",
            file=sys.stderr,
        )
    elif ending.reports:
        print(f"Trained for {ending.step} steps. The policy is {out / 'policy.safetensors'}")
    return ending.status


def parse(arguments: Sequence[str]) -> tuple[TrainConfig, Path, bool]:
    """The recipe with the flags laid over it, the output folder, and whether to resume."""
    parser = make_parser()
    parser.add_argument("--config", help="A YAML recipe, or the name of a shipped one.")
    parser.add_argument("--out", help="The folder to write the run to, instead of runs/CONFIG.")
    parser.add_argument("--duels", type=int, help="Short for --rollout.duels.")
    parser.add_argument(
        "--resume",
        action="store_true",
        help="Continue the run in --out, if there is one. Its recipe is the default for --config.",
    )
    arguments = _with_explicit_switch(arguments)
    try:
        flags = parser.parse_args(arguments)
    except ArgumentError as error:
        raise PabboError(
            f"{str(error).strip()}\n`pabbo train --help` lists the settings."
        ) from None
    file, out = locate(
        flags.config, Path(flags.out).expanduser() if flags.out else None, flags.resume
    )
    config = read_config(parser, file, shorthand(flags.duels), arguments, stored=not flags.config)
    return config, out, flags.resume


def _resuming(config: TrainConfig, out: Path) -> str:
    words = ["pabbo", "train", "--out", str(out), "--resume"]
    for setting in CODE_SETTINGS:
        if is_reference(name := setting_of(config, setting)):
            words += [f"--{setting}", name]
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)


def _with_explicit_switch(arguments: Sequence[str]) -> list[str]:
    """A bare --wandb means `--wandb true`; the parser wants a value for every field."""
    following = [*arguments[1:], "--"]
    return [
        "--wandb=true" if argument == "--wandb" and after.startswith("--") else argument
        for argument, after in zip(arguments, following, strict=False)
    ]
