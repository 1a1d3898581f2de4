"""Add a results folder's runs to those that `pabbo evaluate --published` offers.

python -m benchmarks.publish results/people pabbo gp-bank

To replace a method that has changed, first delete its file and its entry in settings.json.
"""

import sys
from pathlib import Path

from pabbo import __version__
from pabbo.evaluation.folder import ResultsFolder
from pabbo.evaluation.published import publish

if __name__ == "__main__":
    source = ResultsFolder(Path(sys.argv[1]))
    print(publish(source, sys.argv[2:] or source.settings().methods, __version__))
