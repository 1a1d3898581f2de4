"""The `pabbo` command. Each subcommand is a module here with a `main(arguments)`."""

import argparse
import io
import sys
from collections.abc import Sequence
from importlib import import_module

from pabbo import __version__
from pabbo.errors import PabboError
from pabbo.installation import needs_extra, overlap_warning

COMMANDS = {
    "ask": "answer duels at the terminal",
    "serve": "judge pictures, sounds or text in a browser",
    "show": "the best option so far, the history and plots",
    "train": "pretrain or fine-tune a policy",
    "export": "write a policy as an ONNX file or a web page",
    "bank": "write a bank of training tasks",
    "evaluate": "compare methods on problems and write a report",
    "answers": "judge methods by real people's answers",
    "data": "download a public data set",
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a subcommand and return the exit status: 2 for a mistake of the user's."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):  # On Windows, its code page may lack a letter.
            stream.reconfigure(errors="backslashreplace")
    if warning := overlap_warning():
        print(warning, file=sys.stderr)
    parser = argparse.ArgumentParser(
        prog="pabbo", description="Find the best design from answers to 'A or B?'."
    )
    parser.add_argument("--version", action="version", version=f"pabbo {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        commands.add_parser(name, help=summary)
    command = parser.parse_args(arguments[:1]).command
    try:
        # Imported late, so that `pabbo ask` does not wait for Lightning or BoTorch.
        with needs_extra("web" if command == "serve" else "train"):
            module = import_module(f"pabbo.cli.{command}")
        with needs_extra():
            return module.main(arguments[1:]) or 0
    except PabboError as error:
        print(f"pabbo {command}: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
