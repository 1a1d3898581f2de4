"""`pabbo data`: download a public data set."""

import argparse
from collections.abc import Sequence

from pabbo.errors import PabboError
from pabbo.problems.data import data_root
from pabbo.problems.download import download, missing_files
from pabbo.problems.sources import DATA_SETS


def main(arguments: Sequence[str]) -> None:
    parser = argparse.ArgumentParser(
        prog="pabbo data",
        description="Download public data sets to $PABBO_DATA, or else to your cache folder.",
    )
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"{', '.join(DATA_SETS)}; none lists them"
    )
    parser.add_argument("--force", action="store_true", help="replace files that are there")
    flags = parser.parse_args(arguments)
    for name in flags.names:
        if name not in DATA_SETS:
            raise PabboError(f"Unknown data set {name!r}. Choose from {', '.join(DATA_SETS)}.")
    for name in flags.names or DATA_SETS:
        data_set, folder = DATA_SETS[name], data_root() / name
        print(f"{name}: {data_set.credit}. Licence: {data_set.licence}.", flush=True)
        if flags.names and download(data_set, folder, flags.force):
            print(f"  Downloaded to {folder}")
        else:
            present = len(data_set.files) - len(missing_files(data_set, folder))
            print(f"  {present} of {len(data_set.files)} files are in {folder}")
