"""The same as `pabbo evaluate`."""

import sys

from pabbo.cli import main

if __name__ == "__main__":
    sys.exit(main(["evaluate", *sys.argv[1:]]))
