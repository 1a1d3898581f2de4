"""`python -m pabbo` is the `pabbo` command."""

import sys

from pabbo.cli import main

if __name__ == "__main__":
    sys.exit(main())
