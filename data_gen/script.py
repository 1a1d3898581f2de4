"""Running one of the writers of `pabbo bank` as a script."""

import sys
from collections.abc import Callable
from pathlib import Path

from pabbo.cli.bank import call
from pabbo.errors import PabboError


def run(main: Callable[..., None]) -> None:
    name = Path(sys.argv[0]).name
    try:
        call(main, sys.argv[1:], name)
    except PabboError as error:
        print(f"{name}: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
