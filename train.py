"""The same as `pabbo train`."""

import sys

from pabbo.cli import main

if __name__ == "__main__":
    sys.exit(main(["train", *sys.argv[1:]]))
